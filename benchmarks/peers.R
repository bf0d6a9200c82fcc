# Times one call of an R peer, and prints its seconds and what it found.
# Usage: Rscript peers.R pyears|lexpand|coxph FILE FACTORS
# FILE has one row per interval at risk, in days since 1970, with `exit` the day after the last.
# FACTORS, such as "sex + region", are those of pyears and coxph.
library(survival)
arguments <- commandArgs(TRUE)
d <- read.csv(arguments[2], colClasses = "integer")
d$sex <- factor(d$sex)
d$region <- factor(d$region)
model <- as.formula(paste("Surv(days, event) ~", arguments[3]))
d$days <- d$exit - d$entry
d$age <- d$entry - d$birth

if (arguments[1] == "pyears") {
  ages <- c(seq(0, 85, 5), 150) * 365.25
  years <- as.numeric(as.Date(paste0(2000:2011, "-01-01")))
  model <- update(model, . ~ . + tcut(age, ages) + tcut(entry, years))
  took <- system.time(fit <- pyears(model, d, scale = 1))
  found <- c(sum(fit$pyears), sum(fit$event))
} else if (arguments[1] == "lexpand") {
  for (name in c("birth", "entry", "exit")) d[[paste0(name, "_on")]] <- as.Date(d[[name]], "1970-01-01")
  d <- d[c("sex", "birth_on", "entry_on", "exit_on", "event")]
  names(d)[5] <- "outcome"
  took <- system.time(suppressMessages(
    cells <- popEpi::lexpand(
      d, birth = birth_on, entry = entry_on, exit = exit_on, status = outcome, entry.status = 0,
      breaks = list(age = c(seq(0, 85, 5), 150), per = 2000:2012), aggre = list(sex, age, per)
    )
  ))
  found <- c(round(sum(cells$pyrs) * 365.25), sum(cells$from0to1))
} else {
  took <- system.time(fit <- coxph(model, d))
  found <- coef(fit)
}
cat(sprintf("%.12g", c(took[["elapsed"]], found)), "\n")
