"""Files that are cut short, too new, too large or damaged, and writes that fail."""

import json
import os
import warnings
from functools import cache

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from saved_support import SAMPLES, answers, load_document, sample_rows
from support import data_b

import nflp
from nflp._saved import text

NAMES = sorted(path.stem for path in SAMPLES.glob("*.json"))
SEEDED = settings(
    max_examples=80,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


@cache
def content(name="formula"):
    return (SAMPLES / f"{name}.json").read_bytes()


def refusal(data, folder):
    (folder / "bad.json").write_bytes(data)
    with pytest.raises(ValueError, match=r"bad\.json: ") as caught:
        nflp.load(folder / "bad.json")
    assert len(str(caught.value)) < 400 + len(str(folder))
    return str(caught.value)


def test_every_truncation_is_refused(tmp_path):
    whole = content().rstrip()
    assert "empty" in refusal(b"", tmp_path)
    for end in [*range(1, len(whole), 101), len(whole) - 1]:
        assert "cut short" in refusal(whole[:end], tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b'"version": 1,', b'"version": 3, "other": 1,', "version 3.*upgrade nflp"),
        (b'"version": 1,', b'"version": 1, "effects": {},', "has 'effects', which this release"),
        (b'"iterations"', b'"shrinkage": 2, "iterations"', r"solutions\[0\] has 'shrinkage'"),
        (b'"version": 1,', b'"version": true,', "version must be a whole number"),
        (b'"version": 1,', b'"version": 1, "version": 1,', "repeats a key"),
        (b'"nflp-fit"', b'"other"', "not from Fit.save"),
        (b'"params": [', b'"params": [NaN, ', "no bare NaN"),
        (b'"params": [', b'"params": [1.0, ', r"solutions\[0\].params has \d+ items"),
        (b'"sigma": ', b'"sigma": -', "sigma must be from 0"),
        (b'"explained": ', b'"explained": 1e999, "old": ', "too large"),
        (b'"explained": ', b'"explained": 1' + b"0" * 400 + b', "old": ', "too large"),
        (b'"status": [', b'"status": ["odd"', "must be one of exact_fit"),
        (b'"bounds"', b'"limits"', "lacks 'bounds'"),
        (b'"Europe/Berlin"', b'"../../zone"', "time zone"),
        (b"Intercept", b"\\ud800", "not valid Unicode"),
        (b'"df": ', b'"df": "NaN", "old": ', "df must be from"),
        (b"Intercept", b"Inter\xffcept", "broken"),
    ],
)
def test_a_fault_is_named(old, new, complaint, tmp_path):
    assert old in content()
    (tmp_path / "bad.json").write_bytes(content().replace(old, new, 1))
    with pytest.raises(ValueError, match=complaint):
        nflp.load(tmp_path / "bad.json")


def test_other_files_are_refused(tmp_path):
    for data in (b"[1]", b"x,y\n1,2\n", b"\x80\x04\x95", content().decode().encode("utf-16")):
        assert "not a JSON object" in refusal(data, tmp_path)
    with pytest.raises(FileNotFoundError):
        nflp.load(tmp_path / "absent.json")
    with pytest.raises(TypeError, match="a file's name"):
        nflp.load(0)


def test_limits_are_checked_before_parsing(tmp_path, monkeypatch):
    monkeypatch.setattr(json, "loads", lambda *_, **__: pytest.fail("it was parsed"))
    assert "limit is 20" in refusal(
        b'{"a\\\\": "]]\\"]", "b":' + b"[" * 20 + b"]" * 20 + b"}", tmp_path
    )
    assert "levels of nesting" in refusal(b'{"a":' * 100_000, tmp_path)
    assert "limit is 4,000,000" in refusal(b'{"a":[' + b"[]," * text.MAX_PARTS, tmp_path)
    assert "limit is 32,000,000" in refusal(b'{"a":[' + b"," * (text.MAX_VALUES + 1), tmp_path)
    with (tmp_path / "sparse.json").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="bytes, and the limit is 536,870,912"):
        nflp.load(tmp_path / "sparse.json")


def test_layout_and_brackets_in_names_do_not_matter(tmp_path):
    document = json.loads(content("arrays"))
    document["model"]["response"] = "[{" * 50
    data = json.dumps(document, sort_keys=True, indent="\t").replace("\n", "\r\n")
    (tmp_path / "fit.json").write_bytes(data.encode("utf-8-sig"))
    assert nflp.load(tmp_path / "fit.json").sigma == nflp.load(SAMPLES / "arrays.json").sigma


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    fit, path = nflp.fit(*data_b()), tmp_path / "fit.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    for target in (tmp_path, tmp_path / "absent" / "fit.json"):
        with pytest.raises(OSError, match=target.name):
            fit.save(target)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        with pytest.raises(OSError, match=r"No space.*fit\.json"):
            fit.save(path)
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="the limit is 100"):
        fit.save(path)
    assert [(own.name, own.read_text()) for own in tmp_path.iterdir()] == [("fit.json", "old")]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs links and named pipes")
def test_a_link_is_followed_and_a_pipe_is_left_alone(tmp_path):
    fit = nflp.fit(*data_b())
    (tmp_path / "link.json").symlink_to("real.json")
    fit.save(tmp_path / "link.json")
    assert nflp.load(tmp_path / "real.json").sigma == fit.sigma
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not an ordinary file"):
        fit.save(tmp_path / "pipe")


def places(value, path=()):
    """Yield the path of every entry, but of a long array's first items only."""
    keys = value if isinstance(value, dict) else range(min(len(value), 12))
    for key in keys:
        yield (*path, key)
        if isinstance(value[key], dict) or (isinstance(value[key], list) and value[key]):
            if isinstance(value[key], dict) or not isinstance(value[key][0], float):
                yield from places(value[key], (*path, key))
            else:
                yield (*path, key, 0)


def at(document, path):
    for key in path:
        document = document[key]
    return document


ODD_VALUES = st.sampled_from(
    [
        *(None, True, False, 0, 1, 2, -1, 3000, 2**63, 10**400, 0.0, -0.5, 1e308, 5e-324),
        *("", "NaN", "Infinity", "x", "g", "{0}", "\ud800", "a" * 1000, "log(x", "x.dt.year"),
        *([], [0], [[]], ["NaN"], {}, {"type": "list", "value": []}, {"kind": "supplied"}),
    ]
)


def check_outcome(name, load):
    """A file is refused with a coded error, or gives a fit that answers or says why it cannot."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = load()
        except ValueError as error:
            assert hasattr(error, "code"), error  # noqa: PT017
            return
        assert fit.summary().as_html()
        assert repr(fit)
        new, y, options = sample_rows(name)
        try:
            answers(fit, new, y, **options)
        except (ValueError, TypeError) as error:
            assert hasattr(error, "code") or type(error).__name__ == "LinAlgError", error  # noqa: PT017


@SEEDED
@given(st.sampled_from(NAMES), st.randoms(use_true_random=False), ODD_VALUES)
def test_mutated_documents(tmp_path, name, rng, odd):
    document = json.loads(content(name))
    paths = list(places(document))
    *path, key = rng.choice(paths)
    holder, other = at(document, path), json.loads(json.dumps(at(document, rng.choice(paths))))
    change = rng.choice(["odd", "odd", "other", "drop", "repeat"])
    if change == "drop":
        del holder[key]
    elif change == "repeat" and isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[key] = odd if change == "odd" else other
    check_outcome(name, lambda: load_document(document, tmp_path))


@SEEDED
@given(st.sampled_from(NAMES), st.randoms(use_true_random=False), st.binary(max_size=3))
def test_mutated_bytes(tmp_path, name, rng, insert):
    start = rng.randrange(len(data := content(name)))
    (tmp_path / "bad.json").write_bytes(data[:start] + insert + data[start + rng.randrange(4) :])
    check_outcome(name, lambda: nflp.load(tmp_path / "bad.json"))


def test_no_field_is_ignored(tmp_path):
    for name in NAMES:
        document = json.loads(content(name))
        objects = [at(document, path) for path in places(document)]
        for own in {tuple(v): v for v in objects if isinstance(v, dict)}.values():
            own["added"] = 1
            with pytest.raises(ValueError, match=r"added|must be an|not in the term"):
                load_document(document, tmp_path)
            del own["added"]
