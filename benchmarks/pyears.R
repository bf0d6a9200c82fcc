# Times survival::pyears for one site's sex x age x year table. Usage: Rscript pyears.R FILE
# FILE has one row per interval at risk, in days since 1970, with `exit` the day after the last.
library(survival)
d <- read.csv(commandArgs(TRUE)[1], colClasses = "integer")
d$sex <- factor(d$sex)
ages <- c(seq(0, 85, 5), 150) * 365.25
years <- as.numeric(as.Date(paste0(2000:2011, "-01-01")))
d$days <- d$exit - d$entry
d$age <- d$entry - d$birth
seconds <- system.time(
  fit <- pyears(Surv(days, event) ~ sex + tcut(age, ages) + tcut(entry, years), data = d, scale = 1)
)[["elapsed"]]
cat(sprintf("%.3f %.0f %.0f\n", seconds, sum(fit$pyears), sum(fit$event)))
