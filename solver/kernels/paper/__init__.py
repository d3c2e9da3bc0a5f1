"""The DPSO of Muthuswamy and Lam (2011), as docs/methods/dpso.md specifies it."""
