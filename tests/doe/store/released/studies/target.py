import os
import random
import time


def run(params, instance, seed):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if params["mode"] == "broken":
        raise ValueError("broken")
    noise = random.Random(f"{seed}{sorted(params.items())}").gauss(0, 0.05)
    return (params["x"] - 0.3) ** 2 + (params["mode"] == "slow") + params.get("depth", 0) + len(instance) + noise
