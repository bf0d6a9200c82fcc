# Simulates a cohort and a case-control study, and writes R's answers for them.
# Run in this folder: Rscript answers.R
library(survival)
set.seed(1972)

n <- 600
sex <- sample(c("female", "male"), n, TRUE)
dose <- sample(0:2, n, TRUE)
birth <- as.Date("1930-01-01") + sample(0:7000, n, TRUE)
entry <- as.Date("2000-01-01") + sample(0:1500, n, TRUE)
# Whole weeks give ties. Day 366 is in the first year for some and in the second for others.
to_stroke <- 7 * ceiling(rexp(n, 0.2 * 1.5^dose * ifelse(sex == "male", 1.4, 1)) * 52) + 2
to_death <- 7 * ceiling(rexp(n, 0.1) * 52)
to_end <- as.numeric(as.Date("2006-12-31") - entry) + 1
to_stroke[1:12] <- 366
days <- pmin(to_stroke, to_death, to_end)
stroke <- days == to_stroke
died <- days == to_death & !stroke
last <- entry + days - 1
write.csv(data.frame(
  person_id = 1:n, sex, dose, birth_date = birth, entry_date = entry,
  death_date = replace(last, !died, NA), stroke_date = replace(last, !stroke, NA)
), "persons.csv", row.names = FALSE, na = "", quote = FALSE)

answers <- list()
keep <- function(name, values) {
  answers[[name]] <<- data.frame(name, value = as.numeric(t(values)))
}
ratios <- function(fit, limits = confint.default(fit)) exp(cbind(coef(fit), limits))
level <- factor(dose)

for (ties in c("efron", "breslow")) {
  keep(ties, ratios(coxph(Surv(days, stroke) ~ sex + level, ties = ties)))
}
age <- as.numeric(entry - birth)
keep("age_scale", ratios(coxph(Surv(age, age + days, stroke) ~ sex + level)))
keep("stratified", ratios(coxph(Surv(days, stroke) ~ level + strata(sex))))
keep("log_rank", survdiff(Surv(days, stroke) ~ level)$chisq)
keep("proportional_hazards", cox.zph(coxph(Surv(days, stroke) ~ sex + level))$table[, "chisq"])

anniversary <- as.POSIXlt(entry)
anniversary$year <- anniversary$year + 1
year <- as.numeric(as.Date(anniversary) - entry)
halves <- rbind(
  data.frame(sex, later = 0, from = 0, to = pmin(days, year), event = stroke & days <= year),
  data.frame(sex, later = 1, from = year, to = days, event = stroke)[days > year, ]
)
halves$later_male <- halves$later * (halves$sex == "male")
keep("over_time", ratios(coxph(Surv(from, to, event) ~ sex + later_male + strata(later), halves)))

men <- sex == "male"
curve <- summary(survfit(Surv(days, stroke) ~ 1, subset = men, conf.type = "log-log"), 1000)
keep("kaplan_meier", c(curve$surv, curve$lower, curve$upper))
state <- factor(stroke + 2 * died, 0:2)
keep("aalen_johansen", summary(survfit(Surv(days, state) ~ 1, subset = men), 1000)$pstate[2])

# A year is 365.25 days.
by_sex <- survfit(Surv(days, stroke) ~ sex, conf.type = "log-log")
at <- summary(by_sex, c(1, 3) * 365.25)
keep("at_risk", at$n.risk)
keep("survival_at_times", cbind(at$surv, at$lower, at$upper))
half <- qnorm(0.975) * sqrt(at$std.err[1:2]^2 + at$std.err[3:4]^2)
keep("survival_difference", at$surv[3:4] - at$surv[1:2] + cbind(0, -half, half))
keep("medians", do.call(cbind, quantile(by_sex, 0.5)) / 365.25)
keep("incidence_at_times", summary(survfit(Surv(days, state) ~ sex), c(1, 3) * 365.25)$pstate[, 2])
at <- summary(survfit(Surv(days, stroke) ~ 1, conf.type = "log-log"), 2 * 365.25)
keep("one_curve", c(at$surv, at$lower, at$upper))

keep("crude", rbind(ratios(coxph(Surv(days, stroke) ~ sex)), ratios(coxph(Surv(days, stroke) ~ level))))
keep("observed", cbind(rowsum(cbind(stroke, days / 365.25), sex)))
keep("linear_dose", ratios(coxph(Surv(days, stroke) ~ sex + dose)))
stacked <- data.frame(id = 1:n, days, stroke, is_group = 0)
stacked <- rbind(stacked, transform(stacked, is_group = 1)[men, ])
keep("against_whole", exp(coef(coxph(Surv(days, stroke) ~ is_group, stacked, ties = "breslow"))))

# A row for each day at risk, with that day's calendar period and age.
person <- rep(1:n, days)
daily <- data.frame(sex = sex[person], to = sequence(days))
daily$event <- stroke[person] & daily$to == days[person]
on <- as.POSIXlt(entry[person] + daily$to - 1)
born <- as.POSIXlt(birth[person])
daily$period <- cut(on$year + 1900, c(2000, 2003, 2005, 2007), right = FALSE)
daily$age <- on$year - born$year - (100 * on$mon + on$mday < 100 * born$mon + born$mday)
keep("period", ratios(coxph(Surv(to - 1, to, event) ~ sex + period, daily)))
basis <- function(x) splines::ns(x, knots = 62, Boundary.knots = c(55, 70))
fit <- coxph(Surv(to - 1, to, event) ~ basis(5 * (age %/% 5) + 2.5), daily)
contrast <- basis(c(55, 75)) - basis(c(65, 65))
half <- qnorm(0.975) * sqrt(diag(contrast %*% vcov(fit) %*% t(contrast)))
keep("spline_age", exp(drop(contrast %*% coef(fit)) + cbind(0, -half, half)))

cells <- aggregate(cbind(stroke, days) ~ sex + level, FUN = sum)
for (family in c("poisson", "quasipoisson")) {
  fit <- glm(stroke ~ sex + level, family, cells, offset = log(days / 365.25), epsilon = 1e-12)
  half <- qt(0.975, if (family == "poisson") Inf else fit$df.residual) * sqrt(diag(vcov(fit)))
  keep(family, ratios(fit, cbind(coef(fit) - half, coef(fit) + half)))
}
keep("deviance", deviance(fit))

subjects <- expand.grid(drinks = 0:1, smokes = 0:1, age_group = 1:3)
odds <- with(subjects, 0.3 * 1.8^drinks * 2.2^smokes * 1.3^age_group)
subjects$cases <- rbinom(12, 150, odds / (1 + odds))
subjects$controls <- 150 - subjects$cases
write.csv(subjects, "subjects.csv", row.names = FALSE, quote = FALSE)
fit <- glm(
  cbind(cases, controls) ~ interaction(drinks, smokes) + factor(age_group), binomial, subjects,
  epsilon = 1e-12
)
keep("logistic", ratios(fit)[2:4, ])
counts <- with(subjects, array(rbind(controls, cases), c(2, 2, 6)))
test <- mantelhaen.test(counts)
keep("mantel_haenszel", c(test$estimate, test$conf.int))

write.csv(do.call(rbind, answers), "answers.csv", row.names = FALSE, quote = FALSE)
