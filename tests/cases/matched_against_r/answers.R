# Writes answers.csv, from the intervals at risk that the test exports. From the project's root:
#   python tests/analyses/test_matched_cox.py intervals.csv && Rscript tests/cases/matched_against_r/answers.R intervals.csv
library(survival)
rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])
rows$cohort <- factor(rows$cohort, c("comparator", "exposed"))
rows$smoking <- factor(rows$smoking, c("no", "yes"))
rows$drug <- factor(rows$drug, c("never", "current", "former"))

answers <- function(name, model, ties = "efron") {
  fit <- coxph(model, rows, ties = ties, eps = 1e-12, toler.chol = 1e-13)
  limits <- exp(confint(fit))
  figures <- c(exp(coef(fit)), limits[, 1], limits[, 2], -2 * fit$loglik[2])
  what <- c(rep(c("estimate", "lower", "upper"), each = length(coef(fit))), "minus_2_log_likelihood")
  tests <- c(proportional_hazards = cox.zph(fit, "identity")$table["GLOBAL", "chisq"])
  data.frame(
    model = name, figure = c(what, names(tests)),
    term = c(rep(names(coef(fit)), 3), "", ""), value = c(figures, tests)
  )
}

found <- rbind(
  answers("crude", Surv(start, stop, event) ~ cohort + strata(matched_set)),
  answers("adjusted", Surv(start, stop, event) ~ cohort + smoking + drug + strata(matched_set)),
  answers("breslow", Surv(start, stop, event) ~ cohort + drug + strata(matched_set), "breslow"),
  answers("strata", Surv(start, stop, event) ~ cohort + strata(matched_set, smoking)),
  answers("age", Surv(start + age, stop + age, event) ~ cohort + strata(matched_set))
)
score <- coxph(Surv(start, stop, event) ~ cohort + strata(matched_set), rows, ties = "exact")$score
found <- rbind(found, data.frame(model = "crude", figure = "log_rank", term = "", value = score))
write.csv(found, "tests/cases/matched_against_r/answers.csv", row.names = FALSE)
