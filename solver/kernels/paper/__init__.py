"""The DPSO of Muthuswamy and Lam (2011), as docs/dpso.md specifies it."""
