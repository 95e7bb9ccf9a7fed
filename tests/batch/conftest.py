import sys

import pytest


@pytest.fixture
def in_process(monkeypatch):
    """Folder runs start no workers: that is quicker, and lets a test patch what they call."""
    monkeypatch.setattr(sys, "frozen", True, raising=False)
