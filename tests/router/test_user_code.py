"""A user's file, and the files beside it that it imports."""

import pickle

import pytest

from dnrp_common.user_code import UserFile, describe_error


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "main.py"


def test_siblings_are_private_fresh_and_leave_no_cache(tmp_path):
    main = "from helper import Value\n"
    first = write(tmp_path / "a", {"main.py": main, "helper.py": "class Value: n = 1"})
    second = write(tmp_path / "b", {"main.py": main, "helper.py": "class Value: n = 2"})
    before = UserFile.read(first)
    write(tmp_path / "a", {"helper.py": "class Value: n = 3"})
    modules = [file.run() for file in (before, UserFile.read(second), UserFile.read(first))]
    assert [pickle.loads(pickle.dumps(module.Value())).n for module in modules] == [1, 2, 3]
    assert before.digest != UserFile.read(first).digest
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_saved_copy_has_every_kind_of_import_and_nothing_else(tmp_path):
    used = {
        "protocol.py": "n = 1",
        "lib/__init__.py": "from .inner import n",
        "lib/inner.py": "from protocol import n as m\nn = m + 1",
        "plain/deep.py": "n = 3",
        "late.py": "n = 4",
    }
    main = (
        "import random, router.records, protocol, plain.deep\nfrom lib import n\n"
        "def values():\n    from . import late\n    return protocol.n, n, plain.deep.n, late.n\n"
    )
    unused = dict.fromkeys(["random.py", "router.py", "other.py"], "raise SystemExit")
    file = UserFile.read(write(tmp_path / "own", {"main.py": main, **used, **unused}))
    assert dict(file.siblings).keys() == used.keys()
    file.save(tmp_path / "protocol.py")
    copy = UserFile.read(tmp_path / "protocol.py")
    assert file.run().values() == copy.run().values() == (1, 2, 3, 4)
    assert copy.digest == file.digest


@pytest.mark.parametrize(
    ("helper", "expected"),
    [
        ("\n1 / 0", "helper.py, line 2: ZeroDivisionError"),
        ("\n\ndef (", "helper.py, line 3: SyntaxError"),
        ("import absent", "helper.py, line 1: ModuleNotFoundError: No module named 'absent'"),
    ],
)
def test_an_error_names_the_line_of_the_sibling(tmp_path, helper, expected):
    main = write(tmp_path, {"main.py": "import helper", "helper.py": helper})
    with pytest.raises(Exception) as caught:
        UserFile.read(main).run()
    assert describe_error(main, caught.value).startswith(f"{tmp_path}/{expected}")
