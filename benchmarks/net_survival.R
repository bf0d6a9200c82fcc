# Times Pohar Perme's estimator over 120 months, and prints the seconds and survival at 1, 5 and 10 years.
# Usage: Rscript net_survival.R popEpi|relsurv FOLDER, for a folder that patients.py wrote.
arguments <- commandArgs(TRUE)
dates <- c(birth = "Date", diagnosed = "Date", left_on = "Date")
d <- read.csv(file.path(arguments[2], "peer.csv"), colClasses = dates)
rates <- read.csv(file.path(arguments[2], "mortality.csv"))
suppressMessages(library(arguments[1], character.only = TRUE))

if (arguments[1] == "popEpi") {
  d$sex <- as.integer(d$sex == "male")
  hazards <- data.frame(
    sex = as.integer(rates$sex == "male"), year = rates$period, agegroup = rates$age, haz = rates$rate / 1e5
  )
  took <- system.time(suppressMessages({
    sums <- lexpand(
      d, birth = birth, entry = diagnosed, exit = left_on, status = died, entry.status = 0,
      breaks = list(fot = (0:120) / 12), pophaz = hazards, pp = TRUE, aggre = list(fot)
    )
    fit <- survtab_ag(
      fot ~ 1, sums, surv.type = "surv.rel", relsurv.method = "pp",
      d.pp = "from0to1.pp", d.pp.2 = "from0to1.pp.2", d.exp.pp = "d.exp.pp", pyrs.pp = "ptime.pp"
    )
  }))
  found <- fit$r.pp[c(12, 60, 120)]
} else {
  surviving <- function(sex) xtabs(exp(-rate / 1e5) ~ age + period, rates[rates$sex == sex, ])
  table <- transrate(unclass(surviving("male")), unclass(surviving("female")), range(rates$period))
  days <- as.numeric(d$left_on - d$diagnosed)
  d <- data.frame(
    time = pmin(days, 3653), died = d$died * (days <= 3653), age = as.numeric(d$diagnosed - d$birth),
    sex = ifelse(d$sex == "male", 1, 2), year = d$diagnosed
  )
  took <- system.time(fit <- rs.surv(Surv(time, died) ~ 1, d, ratetable = table, method = "pohar-perme"))
  found <- summary(fit, times = c(366, 1827, 3653))$surv
}
cat(sprintf("%.12g", c(took[["elapsed"]], found)), "\n")
