from pathlib import Path


def report(folder):
    return Path(folder)
