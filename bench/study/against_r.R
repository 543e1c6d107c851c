# Fits lines with R's estimators; against_r.py calls it. Only "s-20" departs from R's defaults.
# Arguments: an estimator, n, a file of doubles (x and then y of each sample), and the output file.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
data <- readBin(arguments[3], "double", file.size(arguments[3]) / 8)
dim(data) <- c(n, 2, length(data) / (2 * n))

trimmed <- function(method) {
  function(x, y) with(MASS::lqs(x, y, method = method), c(coefficients, scale[2]))
}
s_estimator <- function(subsets) {
  control <- robustbase::lmrob.control(nResample = subsets)
  function(x, y) with(robustbase::lmrob.S(cbind(1, x), y, control), c(coefficients, scale))
}
fit <- switch(arguments[1],
  rewls = function(x, y) {
    control <- robust::lmRob.control(final.alg = "Adaptive", trace = FALSE)
    with(robust::lmRob(y ~ x, control = control), c(coefficients, scale))
  },
  mm = function(x, y) with(robustbase::lmrob(y ~ x), c(coefficients, scale)),
  s = s_estimator(500),
  "s-20" = s_estimator(20),
  m = function(x, y) with(MASS::rlm(cbind(1, x), y, psi = MASS::psi.bisquare), c(coefficients, s)),
  lms = trimmed("lms"),
  lts = trimmed("lts")
)
set.seed(1)
estimates <- suppressWarnings(apply(data, 3, function(sample) fit(sample[, 1], sample[, 2])))
writeBin(as.vector(estimates), arguments[4])
