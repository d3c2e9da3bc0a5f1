def run(params, instance, seed):
    return params["x"] + seed % 10 if params["x"] <= 5 else float("nan")
