import html
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import is_squared as is2

# Yes-or-no choices, with a first category that is not the first in the alphabet.
SIZES = ["übergroß", "klein"]
CHOICES = pd.DataFrame(
    {
        "subject": np.repeat(["007", "7", "Zoë", "=1+1"], 20),
        "size": pd.Categorical(SIZES * 40, SIZES),
        "price": [0.1, 1 / 3, 1.25, np.nan] * 20,
        "chosen": [True, False, True, True, True, False, False, False] * 10,
    }
)


def logit(fixed, data=CHOICES):
    return is2.Model(data, family="mixed-logit", layout="binary", fixed=fixed)


@pytest.fixture(scope="module")
def flat():
    return is2.estimate(logit(["constant"]), threads=1)


@pytest.fixture(scope="module")
def sized():
    return is2.estimate(logit(["constant", "size"], CHOICES.set_index("subject")), threads=1)


def test_the_evidence_agrees_with_quadrature(flat):
    beta, step = np.linspace(-3, 3, 6001, retstep=True)
    log_joint = -40 * np.logaddexp(0, beta) - 40 * np.logaddexp(0, -beta) - beta**2 / 200
    exact = np.log(np.exp(log_joint).sum() * step / np.sqrt(200 * np.pi))
    assert abs(flat.log_marginal_likelihood - exact) < 4 * flat.standard_error
    assert "Log marginal likelihood" in repr(flat)


def test_the_order_of_categories_names_and_missing_values_survive(sized):
    assert sized.posterior.loc["beta.size[klein]", "mean"] < 0
    kept = ["subject", "size", "price"]
    pd.testing.assert_frame_equal(is2.simulate(sized).data[kept], CHOICES[kept])


def test_a_pickled_result_needs_no_file(sized, flat):
    saved = pickle.loads(pickle.dumps(sized))
    assert not Path(saved.model["data"]).exists()
    scales = is2.sensitivity(flat=flat, saved=saved, factors=[0.9], threads=1).scales
    assert list(scales["name"]) == ["saved", "flat"] * 2


def test_a_notebook_gets_the_whole_report_in_a_frame(sized, flat):
    report = is2.report(is2.compare({"sized": sized, "flat": flat}), title='A "<b>" title')
    assert "<svg" in report.html
    assert html.unescape(report._repr_html_().split('"')[-2]) == report.html


def test_arviz_takes_the_draws(sized):
    pytest.importorskip("arviz")
    draws = sized.to_arviz().posterior["beta.size[klein]"]
    mean, sd = sized.posterior.loc["beta.size[klein]", ["mean", "sd"]]
    assert draws.dims == ("chain", "draw")
    assert abs(float(draws.mean()) - mean) < 4 * sd / np.sqrt(draws.size)


def test_an_error_names_the_position_in_the_data_frame():
    with pytest.raises(is2.InputError, match=r"^data, row 3: price"):
        is2.check(logit(["price"]))


def test_a_warning_is_raised_as_one():
    with pytest.warns(is2.Is2Warning, match="price"):
        is2.check(logit(["constant", "price"], CHOICES.assign(price=1.0)))


def test_without_node_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(is2.SetupError, match=r"nodejs\.org"):
        is2.devices()


def test_progress_is_shown_and_an_interrupt_saves_the_checkpoint(monkeypatch, tmp_path):
    def interrupt(text):
        if "Sampling" in text:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(sys.stderr, "write", interrupt)
    with pytest.raises(KeyboardInterrupt):
        is2.estimate(logit(["constant"]), draws=10**7, threads=1, checkpoint=tmp_path / "saved")
    assert any((tmp_path / "saved").iterdir())


def test_the_command_on_the_path_comes_first(monkeypatch, tmp_path):
    (tmp_path / "is2").write_text("#!/bin/sh\necho from the path\n")
    (tmp_path / "is2").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert subprocess.check_output([sys.executable, "-m", "is_squared"]) == b"from the path\n"
