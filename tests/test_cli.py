import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

import cvxration as cr
from cvxration.cli import commands, main
from cvxration.tables import output

from .cases import item

FLAGS = "--demand-mean 25 25 --demand_sd 5,5 --backorder-cost 30 5"
FLAGS += " --holding-cost 0.75 --order-cost 300 --lead-time 5"
ITEMS = """name,mu1,mu2,cv1,cv2,b1,b2,h,S,L,cost,unit_cost,unit_volume
=SUM(A1),25,25,0.2,0.2,30,5,0.75,300,5,@dear,4,1
[red]007,25,25,0.2,0.2,30,5,0.75,100,5,-3,9,2
"""
BOTH = item(order_cost=[300, 100])


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "items.csv").write_text(ITEMS)

    def run(line, status=0):
        found = main(line.split())
        out, err = capsys.readouterr()
        assert found == status, err
        return out, err

    return run


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_fruit_case(run):
    out, err = run("solve --example fruit")
    for words in ("Q = 54825.9", "r = 103630.7", "C = 14683.9", "308.003", "Cross-check passed"):
        assert words in out
    assert not err


def test_flags_for_one_item_and_overriding_an_example(run):
    (found,) = json.loads(run(f"solve {FLAGS} --format json")[0])
    assert (found["Q"], found["C"]) == pytest.approx((214.259602, 14.994455))
    (changed,) = json.loads(run("solve --example base-case --order-cost 100 --format json")[0])
    assert (changed["name"], changed["Q"]) == ("base_case", cr.solve(BOTH[1]).Q)


def test_every_format_keeps_every_digit_and_all_text(run, tmp_path):
    expected = cr.solve(BOTH).r.tolist()
    for name in ("out.csv", "out.tsv", "out.json", "out.xlsx"):
        assert run(f"solve items.csv --output {name}") == ("", "")
        if name != "out.json":
            assert cr.read_inventory(name).names == ("=SUM(A1)", "[red]007")
            run(f"verify {name}")
    rows = records((tmp_path / "out.csv").read_text())
    assert [float(row["r"]) for row in rows] == expected
    assert [(row["name"], row["input_cost"]) for row in rows] == [
        ("'=SUM(A1)", "'@dear"),
        ("[red]007", "-3"),
    ]
    assert [row["r"] for row in json.loads((tmp_path / "out.json").read_text())] == expected
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=SUM(A1)", "s")
    assert [sheet["C2"].value, sheet["C3"].value] == expected
    assert "[red]007" in run("solve items.csv")[0]


def test_a_decimal_comma_file_gives_a_file_with_points_throughout(run, tmp_path):
    text = ITEMS.replace(",", ";").replace(".", ",").replace(";4;", ";1,250;")
    (tmp_path / "items.csv").write_text(text)
    assert records(run("solve items.csv --format csv")[0])[0]["unit_cost"] == "1.25"


def test_bad_rows_stop_the_run_or_are_marked(run, tmp_path):
    (tmp_path / "items.csv").write_text(ITEMS + "odd,25,25,0.2,0.2,30,5,free,100,5\n")
    out, err = run("solve items.csv -o out.csv", status=2)
    assert "row 4 ('odd'): h is 'free'" in err
    assert not out + "".join(name for name in os.listdir() if name != "items.csv")
    rows = records(run("solve items.csv --skip-bad-rows --format csv")[0])
    assert [bool(row["Q"]) for row in rows] == [True, True, False]
    assert (rows[2]["holding_cost"], rows[2]["error"][:11]) == ("free", "h is 'free'")
    assert json.loads(run("compare items.csv --skip-bad-rows --format json")[0])[2]["Q"] is None
    assert "h is 'free'" in run("solve items.csv --skip-bad-rows")[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve", "--example fruit"),
        ("solve absent.csv", "Cannot read absent.csv"),
        (f"solve {FLAGS} --holding-cost 0", "holding_cost is 0"),
        (f"solve {FLAGS} --demand-mean nan 1", "demand_mean_1 is nan"),
        (f"solve {FLAGS} --backorder-cost 1 2 3", "values"),
        (f"solve {FLAGS} --order-cost dear", "order_cost is 'dear'"),
        ("solve --demand-mean 25", "Missing demand_sd_1"),
        ("solve items.csv -o items.csv", "is the input"),
        ("solve items.csv -o nowhere/out.csv", "folder that exists"),
        ("solve items.csv -o out.doc", "end it in .csv"),
        ("solve items.csv -o out.csv --format json", "change one"),
        ("solve items.csv --max-orders 1 --method newton", "cannot honour max_orders"),
        ("solve items.csv --min-fill-rate 0.9 0.3", "min_fill_rate_2 is 0.3"),
        ("solve items.csv --min-lot-size 9 --max-lot-size 8", "exceeds max_lot_size"),
        ("solve --example fruit --budget 5", "Missing unit_cost"),
        ("verify items.csv", "no policy"),
        ("verify items.csv --Q 5 --r 5", "Missing C"),
        ("simulate items.csv --Q 5 --r 5 --C 6", "r >= C"),
        ("template -o items.csv", "exists"),
        ("plot items.csv", "--item"),
    ],
)
def test_bad_input_exits_with_2(run, tmp_path, line, words):
    out, err = run(line, status=2)
    assert words in err
    assert (out, (tmp_path / "items.csv").read_text()) == ("", ITEMS)


def test_the_input_is_safe_under_another_name(run):
    os.symlink("items.csv", "alias.csv")
    assert "is the input" in run("solve items.csv -o alias.csv", status=2)[1]


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "full"), 2)]
)
def test_a_failed_write_leaves_the_old_file_whole(run, tmp_path, monkeypatch, failure, status):
    def write(columns, form, file):
        file.write(b"half")
        raise failure

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(output, "write", write)
    run("solve items.csv -o out.csv", status)
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["items.csv", "out.csv"]


def test_constraints_match_the_python_model(run, tmp_path):
    lines = ITEMS.splitlines()
    extra = ["min_lot_size,max_lot_size,min_fill_rate_1", ",190,99%", "120,,"]
    (tmp_path / "items.csv").write_text("\n".join(map(",".join, zip(lines, extra, strict=True))))
    out, err = run("solve items.csv --budget 800 --space 1250 --max-orders 0.7 --format csv")
    m = cr.Model(BOTH)
    expected = m.solve(
        [
            [4, 9] @ m.on_hand <= 800,
            [1, 2] @ (m.r + m.Q) <= 1250,
            m.order_rate.sum() <= 0.7,
            m.Q[0] <= 190,
            m.Q[1] >= 120,
            m.fill_rate_at_least([[0.99, 0], [0, 0]]),
        ]
    )
    rows = records(out)
    np.testing.assert_allclose([float(row["r"]) for row in rows], expected.r, rtol=1e-7)
    assert float(rows[0]["price_budget"]) == pytest.approx(expected.shadow_prices[0], rel=1e-4)
    assert expected.shadow_prices[0] > 0
    assert "shadow price" in err
    assert "'max_lot_size') and" in run("solve items.csv --max-orders 0.2", status=3)[1]


def test_verify_exits_with_1_unless_all_are_optimal(run):
    out, _ = run("verify items.csv --Q 214.26 --r 237.302 --C 14.994 --format csv", status=1)
    assert [row["optimal"] for row in records(out)] == ["True", "False"]
    assert "Infeasible" in run("verify --example fruit --Q -1 --r 1 --C 0", status=1)[0]


def test_compare_and_simulate(run):
    rows = records(run("compare items.csv --format csv")[0])
    assert [round(float(row["round_up_benefit"]), 2) for row in rows] == [5.25, 7.13]
    (row,) = json.loads(run(f"simulate {FLAGS} --Q 99 --r 250 --C 9 --horizon 99 --format json")[0])
    expected = cr.simulate(item(), cr.evaluate(item(), Q=99, r=250, C=9), horizon=99)
    assert (row["cost"], row["backorders_low_2"]) == (
        expected.cost.mean,
        expected.backorders.ci[0][1],
    )
    assert "model_cost" in run("simulate items.csv --horizon 99")[0]


@pytest.mark.parametrize("name", ["start.csv", "start.xlsx"])
def test_the_template_solves(run, name):
    run(f"template --classes 3 -o {name}")
    run(f"solve {name} -o out.csv")
    assert "2 of 2" in run("verify out.csv")[0]


def test_warnings_and_advice_go_to_standard_error(run, monkeypatch):
    monkeypatch.setattr(commands, "_LARGE", 2)
    assert "--method newton" in run("solve items.csv")[1]
    out, err = run("solve --example fruit --demand-cv 3 --format json")
    assert len(json.loads(out)) == err.count("warning:") == 1


def test_a_missing_extra_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert '".[excel]"' in run("solve items.csv -o out.xlsx", status=2)[1]


def test_a_real_process_reads_standard_input_and_helps_without_cvxpy():
    def process(*words, **options):
        command = [sys.executable, "-X", "importtime", "-m", "cvxration", *words]
        return subprocess.run(command, capture_output=True, check=True, **options)

    done = process(
        "solve", "-", "--method", "newton", "--format", "json", input=ITEMS.encode("utf-16")
    )
    assert len(json.loads(done.stdout)) == 2
    helped = process("solve", "--help")
    assert b"--holding-cost" in helped.stdout
    assert b"cvxpy" not in helped.stderr + done.stderr
