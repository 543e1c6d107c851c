# Writes estimators_r.csv: what R's robustbase and MASS give on the five classic data sets.
# Run it in this folder: Rscript estimators_r.R
library(MASS)
library(robustbase)

control <- lmrob.control(
  nResample = 5000, refine.tol = 1e-12, rel.tol = 1e-12, scale.tol = 1e-12,
  k.max = 5000, max.it = 5000
)
rows <- NULL
for (name in c("stackloss", "starsCYG", "telef", "hbk", "wood")) {
  set.seed(1)
  table <- as.matrix(read.csv(paste0(name, ".csv")))
  y <- table[, 1]
  X <- table[, -1, drop = FALSE]
  add <- function(method, sigma, criterion, params) {
    params <- paste(sprintf("%.12g", params), collapse = " ")
    rows <<- rbind(rows, data.frame(name, method, sigma, criterion, params))
  }

  ols <- lm(y ~ X)
  add("ols", summary(ols)$sigma, NA, coef(ols))
  m <- rlm(y ~ X, psi = psi.bisquare, acc = 1e-13, maxit = 5000)
  add("m", m$s, NA, coef(m))
  mm <- lmrob(y ~ X, control = control)
  add("s", mm$init.S$scale, NA, coef(mm$init.S))
  add("mm", mm$scale, NA, coef(mm))
  for (method in c("lms", "lts")) {
    fit <- lqs(X, y, method = method, nsamp = "exact") # every subset of p rows
    add(method, fit$scale[2], fit$crit, coef(fit))
  }
}

output <- file("estimators_r.csv", "w")
writeLines(sprintf(
  "# R %s, robustbase %s, MASS %s",
  getRversion(), packageVersion("robustbase"), packageVersion("MASS")
), output)
write.csv(rows, output, row.names = FALSE, quote = FALSE, na = "")
close(output)
