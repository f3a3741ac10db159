"""The kind of a lasting AV block, and what only looks like one. The waves are real patients'."""

import pytest

import ecgfast
from training.trials.conduction import CONDUCTIONS, conducted, most_named

NAMED = {
    "2:1 block": "second_degree_block",
    "3:2 Mobitz II": "second_degree_block",
    "3:2 Mobitz I, PR +80 ms": "wenckebach",
    "4:3 Mobitz I, PR +40 ms": "wenckebach",
    "46 bpm, tall U wave": "none",
    "46 bpm, PR +600 ms": "none",
}


@pytest.mark.parametrize("conduction", NAMED)
@pytest.mark.parametrize("name", ["100", "103", "115", "117", "121", "123"])
def test_a_minute_of_one_conduction_is_named_and_a_block_has_no_pacs(data, name, conduction):
    signal = ecgfast.read(data / "mitdb" / name).signal(0, 360 * 60)
    made = conducted(signal, 360, CONDUCTIONS[conduction])
    for leads in made, made[:, :1]:
        analysis = ecgfast.analyze(leads, fs=360, unit="mV", threads=1)
        assert most_named(analysis) == NAMED[conduction]
        if NAMED[conduction] != "none":
            assert analysis.summary["supraventricular_beats"] <= 1
