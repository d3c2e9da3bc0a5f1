"""Made-up results under the headers, and in the notation, of tables found in public repositories."""

import numpy as np
import pytest

from analysis import InputError, analyze, read_table

from ..simulated import grid

NETLOGO = """"BehaviorSpace results (NetLogo 6.4.0)"
"flock.nlogo"
"sweep"
"01/15/2026 12:34:56:789 -0500"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-17","17","-17","17"
"""


def table(header, row, **levels):
    """`row` makes a line from the levels, the row's number `k`, and `e`, some noise."""
    rng = np.random.default_rng(1)
    records = grid(**levels).to_dict("records")
    return "\n".join([header, *(row(**each, k=k, e=rng.uniform(0, 0.2)) for k, each in enumerate(records))]) + "\n"


TABLES = {
    "hyperfine, one row for each command": (
        table(
            "command,mean,stddev,median,user,system,min,max",
            lambda c, k, e: (
                "sort -S "
                f"{c}M,{9 - k + e:.4f},{e / 9:.4f},{9 - k:.4f},{8 - k - e:.3f},{e:.3f},{8.9 - k:.3f},{9.5 - k + e:.3f}"
            ),
            c=[1, 8, 64, 512],
        ),
        "mean",
        {"command": "sort -S 512M"},
    ),
    "hyperfine with a parameter scan": (
        table(
            "command,mean,stddev,median,user,system,min,max,parameter_threads,parameter_level",
            lambda t, z, k, e: (
                f"zip -T{t} "
                f"-{z},{z / t + e / 9:.4f},{e / 9:.4f},{z / t:.4f},{z + e:.3f},{e:.3f},{z / t - e / 9:.3f},{z / t + e:.3f},{t},{z}"
            ),
            t=[1, 2, 4],
            z=[3, 6, 9],
        ),
        "mean",
        {"parameter_threads": 4, "parameter_level": 3},
    ),
    "JMH with decimal commas": (
        table(
            '"Benchmark","Mode","Threads","Samples","Score","Score Error (99,9%)","Unit","Param: buffer"',
            lambda b, n, k, e: (
                f'"Bench.{b}","avgt",1,5,'
                + f'"{len(b) + 64 / n + e:.6f}" "{e:.6f}"'.replace(".", ",").replace(" ", ",")
                + f',"ms/op",{n}'
            ),
            b=["mergeSort", "radix"],
            n=[16, 64, 256],
        ),
        "Score:min",
        {"Benchmark": "Bench.radix", "Param: buffer": 256},
    ),
    "BenchmarkDotNet with mixed units": (
        table(
            "Method,Job,Runtime,Size,Mean,Error,StdDev,Gen0,Allocated",
            lambda m, n, k, e: (
                f"{m},Default,.NET 8.0,{n},"
                + (f'"{1200 + n + e:,.1f} ns"' if m == "Span" else f"{3 + n / 100 + e:.2f} μs")
                + f",{e:.2f} ns,{e / 2:.2f} ns,{'-' if m == 'Span' else round(e, 4)},{'-' if m == 'Span' else f'{n + 24} B'}"
            ),
            m=["Linq", "Span", "Loop"],
            n=[10, 100, 400],
        ),
        "Mean",
        {"Method": "Span", "Size": 10},
    ),
    "ASlib's algorithm runs": (
        table(
            "instance_id, repetition, algorithm, runtime, runstatus",
            lambda i, a, k, e: (
                f"sat/i{i}.cnf, 1, {a}, " + ("0.3, memout" if a == "walk" and i < 8 else f"{len(a) + i + e:.2f}, ok")
            ),
            i=range(20),
            a=["walk", "cdcl-a", "cdcl-long"],
        ),
        "runtime",
        {"algorithm": "cdcl-a"},
    ),
    "NetLogo's BehaviorSpace": (
        NETLOGO
        + table(
            '"[run number]","vision","density","[step]","count turtles"',
            lambda v, d, r, k, e: f'"{k + 1}","{v}","{d}","{int(90 + 400 * e)}","{int(v * 9 + d + 20 * e)}"',
            v=[3, 6],
            d=[50, 75],
            r=range(5),
        ),
        "count turtles:max",
        {"vision": 6, "density": 75},
    ),
    "Ax's trials": (
        table(
            "trial_index,arm_name,trial_status,generation_method,result,width,learning_rate",
            lambda r, k, e: (
                f"{k},{k}_0,COMPLETED,{'Sobol' if k < 8 else 'BoTorch'},{1 if k == 13 else 2 + 9 * e:.5f},{60 + k * 7 % 23},{0.5 if k == 13 else e:.6f}"
            ),
            r=range(20),
        ),
        "result",
        {"width": 82, "learning_rate": 0.5},
    ),
    "a SCIP experiment": (
        table(
            "instance,seed,formulation,nnodes,time,status,gap",
            lambda i, s, f, k, e: (
                f"{i},{s},{f},{int(900 * e)},"
                + ("60.0,timelimit,0.2" if f == "orig" and i < 3 else f"{70 + len(f) * -5 + e:.2f},optimal,0.0")
            ),
            i=range(6),
            s=range(3),
            f=["ahl", "orig"],
        ),
        "time",
        {"formulation": "ahl"},
    ),
    "a flag that is True, False or Time Out": (
        table(
            "Solver,Test Path,Elapsed Time (s),Success,n,m",
            lambda s, i, k, e: (
                f"{s},tests/g{i}.txt,"
                + ("0.0,Time Out" if s == "hk" and i > 5 else f"{len(s) + i + e:.3f},True")
                + f",{100 * (i + 1)},{700 * (i + 1)}"
            ),
            s=["hk", "dinic"],
            i=range(14),
        ),
        "Elapsed Time (s)",
        {"Solver": "dinic"},
    ),
    "formulations, with the instances' sizes": (
        table(
            "instance,formulation,obj_int,time_int,obj_relax,time_relax,gap,vars,constr",
            lambda i, f, k, e: (
                f"n{i},{f},{100 + i},{len(f) + e:.3f},{90 + i + len(f)},{e / 9:.4f},{(10 - len(f)) / (100 + i):.4f},{i * i + len(f)},{i * len(f)}"
            ),
            i=range(10, 18),
            f=["MTZ", "DFJ_iter", "DFJ_enumer"],
        ),
        "time_int",
        {"formulation": "MTZ"},
    ),
    "Design-Expert's three rows": (
        ",,,Factor 1,Factor 2,Response 1,Response 2\n"
        + table(
            "Std,Block,Run,A:Time,B:Temp,Conversion,Activity\n,,,min,deg C,%,",
            lambda b, t, c, k, e: f"{k + 1},Day {b},{k * 5 % 12 + 1},{t},{c},{t + c / 9 + b + e:.2f},{60 + 9 * e:.1f}",
            b=[1, 2, 3],
            t=[40, 50],
            c=[80, 90],
        ),
        "Conversion:max",
        {"A:Time": 50, "B:Temp": 90},
    ),
    "Weights & Biases": (
        table(
            '"Name","State","Notes","User","Tags","Created","Runtime","Sweep","batch_size","lr","seed","epoch","val_loss"',
            lambda b, lr, s, k, e: (
                f'"run-{k}","{"crashed" if k == 1 else "finished"}","-","me","","2026-01-01T10:{k:02}:00.000Z","{int(300 * e)}","","{b}","{lr}","{s}","{3 if k == 1 else 9}","{0 if k == 1 else 64 / b + 9 * lr + e:.4f}"'
            ),
            b=[32, 64],
            lr=[0.01, 0.1],
            s=range(4),
        ),
        "val_loss",
        {"batch_size": 64, "lr": 0.01},
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_response_alone_is_enough(name, tmp_path):
    text, response, expected = TABLES[name]
    (tmp_path / "table.csv").write_text(text)
    assert analyze(read_table(tmp_path / "table.csv"), response).pick.parameters == expected


def test_a_number_that_stands_for_no_solution_is_asked_about(tmp_path):
    text = table(
        "model,instance,zIP",
        lambda m, i, k, e: f"{m},{i},{-1 if m == 'a' and i < 6 else 900 + 9 * i - len(m)}",
        m=["a", "bbb"],
        i=range(12),
    )
    (tmp_path / "table.csv").write_text(text)
    frame = read_table(tmp_path / "table.csv")
    with pytest.raises(InputError, match="--failed=-1"):
        analyze(frame, "zIP")
    assert analyze(frame, "zIP", failed=["-1"]).pick.parameters == {"model": "bbb"}
