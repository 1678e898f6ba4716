"""The command line, run inside the test's own process, which is much quicker than a new one."""

import json

from typer.testing import CliRunner

from queuecheck.cli._app import app


def queuecheck(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def printed_json(*arguments, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(queuecheck(*arguments, "--json", status=status).stdout, parse_constant=refuse)
