"""The layout of the runs, the fitted model, its ANOVA and its checks."""
