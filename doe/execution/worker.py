"""The script that a sandbox starts with. It loads `inside/` under a private name, and nothing else of this project."""

import importlib
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location("_doe_sandbox", Path(__file__).with_name("inside") / "__init__.py")
    assert spec
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    importlib.import_module(f"{spec.name}.keeper").main(int(sys.argv[1]), sys.argv[2], sys.argv[3])
