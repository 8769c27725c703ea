import _thread
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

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
    assert fits[1].posterior.k.shape == (1, 1000) and rtfit.figures(*fits)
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


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal to a thread")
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


def test_an_interrupt_that_is_no_signal_ends_a_silent_fit(capsys):
    """Jupyter on Windows interrupts so. It cannot wake a blocked read on any system."""
    def interrupt():
        while not os.path.exists("run/journal"):
            time.sleep(0.05)
        _thread.interrupt_main()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    idle = {"local_workers": 0, "listen": "127.0.0.1:0", "max_runtime": "60s"}
    with pytest.raises(KeyboardInterrupt):
        rtfit.fit(normal_trials(), SOURCE, out="run", pool=idle, progress=False)
    assert "interrupted" in capsys.readouterr().err


CUED = SOURCE.replace("rt = normal(mu,", "parameter slope = 0 in [-5, 5]\ncondition load\nrt = normal(mu + slope*load,")
CUES = ["valid", "neutral", "invalid"]


def cued_trials(subjects):
    cells = pd.MultiIndex.from_product([subjects, CUES, [0, 10], range(30)], names=["who", "cue", "load", "trial"])
    trials = cells.to_frame(index=False)
    noise = np.random.default_rng(2).normal(0, 20, len(trials))
    return trials.assign(
        rt=280 + 30 * trials.cue.map(CUES.index) + 2 * trials.load + noise,
        cue=pd.Categorical(trials.cue, categories=[*CUES, "unused"]), who=pd.Categorical(trials.who, subjects))


def test_a_study_keeps_its_name_and_order_and_is_drawn_and_predicted():
    posner = cued_trials(["zoe", "al", "mo"])
    fit = rtfit.fit(posner, CUED, subject="who", parameters={"mu": {"by": "cue"}}, pool={"share_trials": True})
    assert "posner" in repr(fit) and "trials.json" not in fit.report.read_text(encoding="utf-8")
    assert fit.fits.subject.tolist() == ["zoe", "al", "mo"]
    assert fit.group.parameter[:3].tolist() == [f"mu[cue={cue}]" for cue in CUES]
    assert fit.contrasts.difference[0] == pytest.approx(30, abs=6)
    for table in (fit.observed, fit.simulated, fit.cells):
        assert table.cue.cat.categories.tolist() == CUES
    means = fit.cells[fit.cells.statistic == "mean_rt"]
    assert means.observed.tolist() == pytest.approx(posner.groupby(["who", "cue", "load"], observed=True).rt.mean())

    al = fit.parameters[fit.parameters.subject == "al"].set_index("parameter").estimate
    found = fit.predict({"who": ["mo", "al"], "cue": ["valid", "invalid"], "load": [0, 50]})
    assert found.set_index(["row", "statistic"]).predicted[1, "mean_rt"] == pytest.approx(
        al["mu[cue=invalid]"] + 50 * al["slope"], abs=0.5)
    with pytest.raises(rtfit.InputError, match='cue = "absent"'):
        fit.predict({"cue": ["absent"], "load": [0]})
    with pytest.raises(rtfit.InputError, match="^posner: "):
        rtfit.fit(posner, "integrators")

    figure = fit.plot()
    figure.save("first.pdf")
    assert Path("first.pdf").read_bytes().startswith(b"%PDF") and "<svg" in figure._repr_svg_()
    assert len(figure.data) > 1
    with pytest.raises(rtfit.InputError, match=figure.name):
        fit.plot("none such")


def test_draws_are_laid_out_as_arviz_has_them():
    fit = rtfit.fit(
        cued_trials(["zoe", "al", "mo", "bo"]), SOURCE, name="Experiment 2", subject="who", objective=LIKELIHOOD,
        group={"method": "hierarchical"})
    assert "Experiment 2" in repr(fit)
    assert fit.posterior.mu.dims == ("chain", "draw", "who")
    assert fit.posterior.mu.sel(who="al").values[0].tolist() == fit.draws.mu[fit.draws.who == "al"].tolist()
    assert dict(fit.group_posterior.sizes) == {"chain": 4, "draw": 500}
    second = fit.group_draws[fit.group_draws.chain == 2]
    assert fit.group_posterior["mean(mu)"][1].values.tolist() == second["mean(mu)"].tolist()
    assert len(fit.likelihood.log_p) == 720


COUNTING = """parameter mu = 0 in [-50, 50]
parameter sd = 0
series gaze
events clicks
response rt ms
carry earlier = 0
next earlier = earlier + 1
state seen = 0
state heard = 0
dseen = gaze*dt
whenever clicks: heard = heard + clicks
when t >= 100: rt = seen + 100*heard + earlier + normal(mu, sd)
"""


def test_series_and_events_may_be_lists_or_long_tables_and_values_are_carried():
    rows = pd.DataFrame({
        "trial": [1, 2, 3], "block": [1, 1, 2], "clicks": [np.array([10.5, 20]), [], (30,)],
        "gaze": [[(0, 1), (40, 2)], np.array([[0, 3]]), [[0, 2]]]})
    want = [160 + 200, 300 + 1, 200 + 100]
    listed = rtfit.simulate(COUNTING, rows=rows, data={"restart": "block"})
    assert listed.rt.tolist() == pytest.approx(want, abs=0.01)
    looks = pd.DataFrame({"trial": [1, 1, 2, 3], "from": [0, 40, 0, 0], "at": [1, 2, 3, 2]})
    gaze = {"file": looks, "key": ["trial"], "start": "from", "value": "at", "units": "ms"}
    data = {"restart": "block", "series": {"gaze": gaze}}
    joined = rtfit.simulate(COUNTING, rows=rows.drop(columns="gaze"), data=data)
    assert joined.rt.tolist() == listed.rt.tolist()
    named = [own.rename(columns={"at": "value"})[["value", "from"]] for _, own in looks.groupby("trial")]
    rows["gaze"] = pd.Series([named[0], named[1].to_records(index=False), list(named[2].itertuples(index=False))])
    assert rtfit.simulate(COUNTING, rows=rows, data={"restart": "block"}).rt.tolist() == listed.rt.tolist()

    trials = rtfit.simulate(COUNTING, {"mu": 20, "sd": 5}, series={"gaze": [(0, 1)], "clicks": [50]}, trials=40)
    fit = rtfit.fit(trials, COUNTING, parameters={"sd": 5}, objective=LIKELIHOOD)
    assert fit.parameters.estimate[0] == pytest.approx(20, abs=3)
    assert fit.carried.earlier.tolist() == list(range(40))
    with pytest.raises(rtfit.InputError, match="depends on the trials before it"):
        fit.predict(rows)


def test_a_papers_model_is_edited_as_text():
    edited = rtfit.source("vite", "step").replace("mt = t +", "mt = 100 + t +")
    assert rtfit.simulate(edited, trials=1).mt[0] == pytest.approx(309.44, abs=0.1)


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
