import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import rtfit
from rtfit._program import locate

SOURCE = """parameter mu = 300 ms in [200, 400]   # délai
parameter sd = 30 ms in [5, 80]
response rt ms
rt = normal(mu, sd)
"""
LIKELIHOOD = {"kind": "likelihood"}
SUBJECTS = ["NA", 'Zoë "z"', "=1+1", "007"]


@pytest.fixture(autouse=True)
def awkward_folder(tmp_path, monkeypatch):
    folder = tmp_path / "données de l'été; $(touch hit)"
    folder.mkdir()
    monkeypatch.chdir(folder)


def normal_trials(n=200):
    return pd.DataFrame({"rt": np.random.default_rng(1).normal(310, 25, n)})


def test_a_fit_gives_the_closed_form_and_the_programs_own_bits():
    trials = normal_trials()
    fit = rtfit.fit(trials, model=SOURCE, objective=LIKELIHOOD, seed=np.int64(3))
    found = fit.parameters.set_index("parameter")
    error = trials.rt.std() / len(trials) ** 0.5
    assert found.estimate["mu"] == pytest.approx(trials.rt.mean(), abs=0.3 * error)
    stored = fit.result["fits"][0]
    assert found.estimate.to_dict() == stored["params"]
    assert [found.low["mu"], found.high["mu"]] == stored["intervals"]["mu"]
    assert fit.fits.aic[0] == stored["criteria"]["aic"]
    assert fit.draws is None and fit.group is None
    assert fit.simulated.rt.mean() == pytest.approx(310, abs=5)
    assert "délai" in repr(fit)
    assert "&lt;svg" in fit._repr_html_()
    assert rtfit.load(fit.path).parameters.equals(fit.parameters)


def test_values_missing_values_and_factors_survive_the_trip():
    trials = normal_trials(240).assign(who=pd.Categorical(np.repeat(SUBJECTS, 60)))
    trials.loc[5, "rt"] = np.nan
    with open("mon modèle.model", "w", encoding="utf-8") as file:
        file.write(SOURCE.replace("normal(mu, sd)", "if(bernoulli(0.01), none, normal(mu, sd))"))
    fit = rtfit.fit(trials.set_index("who"), "mon modèle.model", subject="who", out="mes résultats")
    back = fit.observed.set_index("who").rt
    for who, own in trials.groupby("who"):
        np.testing.assert_array_equal(back[who].to_numpy(), own.rt.to_numpy())
    assert isinstance(fit.observed.who.dtype, pd.CategoricalDtype)
    assert sorted(fit.fits.subject) == sorted(SUBJECTS)
    assert fit.group.parameter.tolist() == ["mu", "sd"]
    assert not os.path.exists("hit")


def test_a_row_with_a_missing_label_is_dropped():
    trials = normal_trials(150).assign(
        side=["l", "r", ""] * 50, drug=pd.array([True, False, True, False, None] * 30, dtype="boolean"))
    fit = rtfit.fit(trials, SOURCE, parameters={"mu": {"by": "side"}, "sd": {"by": "drug"}})
    assert fit.result["fits"][0]["free"] == ["mu[side=l]", "mu[side=r]", "sd[drug=0]", "sd[drug=1]"]
    assert len(fit.observed) == 80


def test_durations_carry_their_unit_and_keys_may_be_nested():
    trials = normal_trials().round()
    timed = pd.DataFrame({"rt": pd.to_timedelta(trials.rt, unit="ms"), "ok": trials.index >= 10})
    stages = [{"method": "halton", "points": 20, "trials": 200}, {"method": "least-squares", "trials": 2000}]
    fit = rtfit.fit(timed, SOURCE, data={"keep": {"ok": True}}, search={"stage": stages}, parameters={"sd": 25.0})
    assert fit.observed.rt.tolist() == trials.rt[10:].tolist()
    assert fit.parameters.set_index("parameter").free.to_dict() == {"mu": True, "sd": False}


def test_simulate_is_the_programs_own_and_compare_finds_the_true_model():
    trials = rtfit.simulate("later", {"k": 0.2}, {"probability": np.array([0.1, 0.9])}, trials=150, seed=4)
    command = "simulate later --param k=0.2 --condition probability=0.1,0.9 --trials 150 --seed 4 --out -"
    lines = subprocess.check_output([locate(), *command.split()], text=True).split()
    assert trials.rt.tolist() == [float(line.split(",")[-1]) for line in lines[1:]]
    assert trials.attrs["units"]["rt"] == "ms"
    assert rtfit.simulate("stop-race", conditions={"ssd": [None, 50]}, trials=1).ssd.isna().tolist() == [True, False]
    fits = [
        rtfit.fit(trials, "later", variant=variant, objective=LIKELIHOOD, intervals={"method": "posterior"})
        for variant in ("plain", "prior")
    ]
    assert fits[1].draws.k.mean() == pytest.approx(0.2, abs=0.04)
    ranking = rtfit.compare(*fits)
    assert ranking.variant.tolist() == ["prior", "plain"] and ranking.log_bayes_factor[1] > 10


@pytest.mark.parametrize("arguments, message", [
    ({"model": "latter"}, '"later"'),
    ({"model": SOURCE.replace("(mu", "(mew")}, "custom.model: line 4"),
    ({"model": "nowhere.model"}, "no such model file"),
    ({"model": SOURCE, "objectve": LIKELIHOOD}, "objective"),
    ({"model": "integrators"}, "srt"),
])
def test_bad_input_raises_the_programs_message(arguments, message):
    with pytest.raises(rtfit.InputError, match=message):
        rtfit.fit(normal_trials(), **arguments)


def test_ctrl_c_keeps_the_work_and_a_pool_finishes_it(capsys):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it ignored
    threading.Timer(2.5, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):  # it has no workers, and would wait for ever
        rtfit.fit(normal_trials(), SOURCE, out="run", pool={"local_workers": 0, "listen": "127.0.0.1:0"})
    log = capsys.readouterr().err
    assert "rtfit resume" in log and "\r0%" in log
    with pytest.raises(rtfit.InputError, match="not finished"):
        rtfit.load("run")

    server = subprocess.Popen([locate(), "server", "--listen", "127.0.0.1:0", "--join-file", "pool.json"])
    try:
        while not os.path.exists("pool.json") and server.poll() is None:
            time.sleep(0.05)
        script = "import rtfit; rtfit.work(join='pool.json', threads=1, idle_exit='3s')"
        with subprocess.Popen([sys.executable, "-c", script]) as worker:
            fit = rtfit.resume("run", pool={"join": "pool.json", "local_workers": 0})
        assert worker.returncode == 0
    finally:
        server.terminate()
        server.wait()
    calm = rtfit.fit(normal_trials(), SOURCE)
    assert json.dumps(fit.result["fits"]) == json.dumps(calm.result["fits"])


def test_trials_may_be_a_dict_or_several_files_and_anything_else_is_named():
    trials = normal_trials(60)
    trials[:25].to_csv("a.csv", index=False)
    trials[25:].to_csv("b.csv", index=False)
    for given in (trials.to_dict("list"), ["a.csv", "b.csv"]):
        fit = rtfit.fit(given, model=SOURCE, intervals={"method": "none"}, progress=False)
        assert list(fit.observed.rt) == pytest.approx(list(trials.rt))
    with pytest.raises(rtfit.InputError, match="a dict of columns, a path"):
        rtfit.fit(trials.to_numpy(), model=SOURCE)


def test_levels_may_be_true_and_false():
    trials = normal_trials(60).assign(side=[True, False] * 30)
    model = SOURCE.replace("rt = normal(mu,", "condition side\nrt = normal(mu + side,")
    fit = rtfit.fit(trials, model=model, data={"levels": {"side": {True: 1, False: -1}}}, progress=False)
    assert list(fit.observed.side) == [1, -1] * 30
