"""The review server answers only its own page, and only about its own results."""

import json
import os
import re
from pathlib import Path

import pytest

import ecgfast
from ecgfast.review.library import Library
from ecgfast.review.server import ReviewServer
from tests.batches import analyze, start, wait_until, write_record
from tests.reviewing import Refused, chromium, serving

APPROVE = json.dumps({"action": "approve"})


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("safety")
    for results in "out", "private":
        analyze(write_record(folder / "in/holter"), folder / results)
    return folder / "out"


@pytest.fixture(scope="module")
def client(out):
    with serving(out) as client:
        yield client
    assert not (out / "holter/corrections.jsonl").exists()


def test_it_listens_on_the_loopback_alone_with_a_new_token(client, out):
    server = ReviewServer(Library(out))
    with server._socket as listening:
        assert listening.getsockname()[0] == "127.0.0.1"
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", server.address)
    assert not server.address.endswith(client.root)


@pytest.mark.parametrize("place", ["", "list.js", "report", "api/figures", "api/order"])
def test_everything_needs_the_whole_token(client, place):
    path, token = client.path(place), client.root.strip("/")
    body = APPROVE if place == "api/order" else None
    for wrong in "/", f"/{token[:-1]}/", f"/{token}x/", "/%C3%A9/", f"/x/{token}/":
        status, _, content = client.request(path.replace(client.root, wrong), body)
        assert status == 403
        assert token.encode() not in content
    assert body or client.request(path)[0] == 200


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "other.example:{port}", 403),
        ("Host", "127.0.0.1.other.example:{port}", 403),
        ("Host", "127.0.0.1", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://other.example", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ],
)
def test_other_hosts_and_origins_are_refused(client, header, value, status):
    headers = {header: value.format(port=client.port)}
    assert client.request(client.path("api/figures"), **headers)[0] == status
    if status != 200:
        assert client.request(client.path("api/order"), APPROVE, **headers)[0] == status


def test_nothing_outside_the_results_is_served(client, out):
    for place in "../server.py", "..%2Fserver.py", "%2e%2e/guard.py", "holter/summary.json":
        assert client.request(client.root + place)[0] == 404
    for name in "../private/holter", str(out.parent / "private/holter"), "", ".", "holter\0":
        for place in "api/figures", "report":
            assert client.request(client.path(place, name=name))[0] == 404
        assert client.request(client.path("api/order", name=name), APPROVE)[0] == 404


def test_the_browser_is_told_to_load_nothing_else_and_to_keep_nothing(client):
    page, report = (client.request(client.path(place))[1] for place in ("", "report"))
    assert page["content-security-policy"].startswith("default-src 'self';")
    assert report["content-security-policy"].startswith("default-src 'none';")
    assert page["cache-control"] == report["cache-control"] == "no-store"


def test_no_script_makes_markup_of_text():
    scripts = list((Path(ecgfast.__file__).parent / "review/static").glob("*.js"))
    assert scripts
    makers = r"innerHTML|outerHTML|insertAdjacentHTML|document\.write"
    assert [path.name for path in scripts if re.search(makers, path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "order",
    [
        {"action": "explode"},
        {"action": "relabel", "label": "X", "times_s": [1.0]},
        {"action": "relabel", "label": "V", "times_s": []},
        {"action": "relabel", "label": "V", "between_s": [50, 60]},
        {"action": "relabel", "label": "V", "family": "0"},
        {"action": "add_beat", "label": "N", "time_s": float("nan")},
        {"action": "add_beat", "label": "N", "time_s": 11},
        {"action": "mark_stretch", "start_s": 5, "stop_s": 2, "noisy": True},
        {"action": "mark_episode", "kind": "slow", "start_s": 2, "stop_s": 5, "present": True},
        {"undo": 1},
        {"redo": [1]},
    ],
)
def test_a_bad_order_is_refused_and_not_saved(client, order):
    with pytest.raises(Refused, match=r"^400 "):
        client.order(**order)


def test_a_bad_or_too_large_request_is_refused(client):
    for body in "[]", "{", b"\xff":
        assert client.request(client.path("api/order"), body)[0] == 400
    assert client.request(client.path("api/order"), " " * (2**20 + 1))[0] == 413
    for wrong in {"stop_s": 1e7}, {"start_s": "nan"}, {"lead": 2}, {"points": 0}:
        with pytest.raises(Refused, match=r"^400 "):
            client.ask("stretch", **{"start_s": 0, "stop_s": 5, "points": 100} | wrong)


def test_the_browser_gets_a_private_file_that_leads_to_the_page(tmp_path):
    analyze(write_record(tmp_path / "holter"), tmp_path / "out")
    program, given = tmp_path / "browser", tmp_path / "arguments"
    program.write_text(f'#!/bin/sh\necho "$@" > {given}\n')
    program.chmod(0o755)
    environment = os.environ | {"BROWSER": str(program), "TMPDIR": str(tmp_path)}
    with start("review", tmp_path / "out", env=environment) as process:
        try:
            address = process.stdout.readline().split()[-1]
            wait_until(lambda: given.exists() and given.read_text())
            [file] = tmp_path.glob("*.html")
            assert given.read_text().split() == [file.as_uri()]
            assert file.stat().st_mode & 0o777 == 0o600
            with chromium() as browser:
                page = browser.new_page()
                page.goto(file.as_uri())
                page.get_by_role("link", name="holter").wait_for()
                assert page.url == address
        finally:
            process.terminate()
            process.communicate()
    assert not file.exists()
