from statistics import mean

import numpy as np
import pytest

from benchmarks.mixtures import blunt, mixtures, remixed
from benchmarks.real_files import arms
from fesctl.dsp.offline import periods
from fesctl.dsp.period import PathSettings, Source
from fesctl.studies.metrics import rms_envelope, score


def test_the_comb_on_the_mixtures(public_data):
    for found in (case.score("comb") for case in mixtures(public_data)):
        assert found.nrmse <= 0.07
        assert found.r >= 0.96
        assert found.false_effort <= 0.25


def test_the_default_on_the_mixtures(public_data):
    scores = [case.score("adaptive") for case in mixtures(public_data)]
    assert mean(found.nrmse for found in scores) <= 0.045
    assert min(found.r for found in scores) >= 0.98
    assert max(found.false_effort for found in scores) <= 0.15


def test_the_default_on_inverted_and_resampled_stretches(public_data):
    scores = [case.score("adaptive") for case in remixed(public_data)]
    assert mean(found.nrmse for found in scores) <= 0.05
    assert min(found.r for found in scores) >= 0.975
    assert max(found.false_effort for found in scores) <= 0.2


def test_the_default_on_blunt_artifacts(public_data):
    for case in blunt(public_data):
        vemg_uv = case.vemg_uv("adaptive")
        found = score(vemg_uv, case.truth_uv, case.rate_hz)
        assert found.r >= 0.97
        assert found.false_effort <= 0.4
        read_uv, true_uv = (
            rms_envelope(uv, case.rate_hz, 0.2)[5 * case.rate_hz :]
            for uv in (vemg_uv, case.truth_uv)
        )
        between_efforts = true_uv < np.percentile(true_uv, 25)
        assert read_uv[between_efforts].mean() <= 1.5 * true_uv[between_efforts].mean()


def test_the_default_does_not_jump_on_short_trains_that_clip_and_change(public_data):
    rests, jumps = zip(*(case.against_comb() for case in arms(public_data)), strict=True)
    assert max(rests) <= 1.1
    # An effort's onset shows sooner than with the comb, which accounts for nearly this much.
    assert max(jumps) < 3.2


def test_pulses_are_found_while_the_forearm_was_stimulated_and_only_then(public_data):
    table = np.loadtxt(
        public_data / "stimulated" / "forearm-rehastim.csv", delimiter=",", skiprows=1
    )
    settings = PathSettings(1000, 2, 25, None, (Source((0,), "none", 120),))
    found = periods(settings, [1000 * table[:, 1:3]])
    at = np.array([period.pulse_at for period in found if period.pulse_at is not None])
    on = np.flatnonzero(table[:, 3:5].any(axis=1))
    during = (at >= on[0]) & (at <= on[-1] + 40)
    assert np.count_nonzero(~during) <= 2
    at = at[during]
    assert len(at) > 0.98 * (on[-1] - on[0]) / 40  # the narrowest pulses commanded leave no trace
    assert np.diff(at).mean() == pytest.approx(40.015, abs=0.01)
    assert np.abs(np.diff(at) - 40).max() <= 3
