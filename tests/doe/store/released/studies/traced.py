def run(params, instance, seed):
    cost = params["level"] + len(instance) + seed % 5
    return {"cost": cost, "trace": [(1, cost + 4), (9, cost)]}
