import json
import subprocess
import sys
from pathlib import Path


def validate_bids(folder):
    """Return the subjects and the errors that the official validator finds."""
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run([validator, folder, "--json"], capture_output=True, text=True)
    report = json.loads(done.stdout)
    errors = [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]
    return sorted(report["summary"]["subjects"]), errors
