import pytest

from brakeguard.boards import install, prompt


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The model board's file system."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(install, "GREETING_S", 0.2)
    return tmp_path


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(prompt, "PATIENCE_S", 0.2)
    monkeypatch.setattr(install, "GREETING_S", 0.05)
