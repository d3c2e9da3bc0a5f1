"""`doe check`: a few calls of a target before its study is run."""
