import pytest

from dnrp.cli.main import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """`dnrp` in this process, from an empty folder and without figures, which have tests of their own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)

    def run(*arguments, status=0):
        try:
            ended = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            ended = exit.code
        output = capsys.readouterr()
        assert ended == status, output
        return output

    return run
