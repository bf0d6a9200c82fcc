# Writes the two files of this folder: Rscript write.R
persons <- data.frame(
  person_id = 1:2,
  sex = factor(c("Female", "Male"), levels = c("Male", "Female")),
  birth_date = as.Date(c("1950-03-04", "1965-06-01")),
  seen = as.POSIXct(c("2001-06-01 00:30", NA), tz = "Europe/Oslo"),
  smoking = c("r\u00f8yker", NA),
  is_urban = c(TRUE, NA),
  children = c(2L, NA)
)
persons$stage <- structure(
  c(1, 3), labels = c(Local = 1, Distant = 3), class = c("haven_labelled", "vctrs_vctr", "double")
)
class(persons) <- c("tbl_df", "tbl", "data.frame")
saveRDS(persons, "persons.rds")
more <- list(rates = data.frame(age = 0, rate = 1), cuts = 1:3)
save(persons, more, file = "tables.rda")
