# Runs irace with its defaults. Each run is asked of the calling process over the standard streams.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
replies <- file("stdin", open = "r")

say <- function(kind, values) {
  cat("\n", kind, " ", paste(names(values), unlist(values), sep = "=", collapse = " "), "\n", sep = "")
  flush(stdout())
}

runner <- function(experiment, scenario) {
  say("RUN", c(list(instance = experiment$instance, seed = experiment$seed), as.list(experiment$configuration)))
  list(cost = as.numeric(readLines(replies, n = 1)))
}

scenario <- list(
  targetRunner = runner, instances = arguments[-(1:3)], logFile = "",
  maxExperiments = as.integer(arguments[2]), seed = as.integer(arguments[3])
)
best <- irace(checkScenario(scenario), readParameters(text = arguments[1]))
say("BEST", as.list(removeConfigurationsMetaData(best)[1, ]))
