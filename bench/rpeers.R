# Fits the problems that rpeers.py wrote, and writes the seconds and coefficients of each.
arguments <- commandArgs(trailingOnly = TRUE)
sizes <- as.integer(arguments[4:6])
fits <- sizes[1]
n <- sizes[2]
p <- sizes[3]
solve_one <- switch(arguments[1],
  "lmrob-factor" = ,
  lmrob = {
    control <- robustbase::lmrob.control()
    # Its shortcut for large n fails on a factor of many levels, and asks to be switched off.
    if (arguments[1] == "lmrob-factor") control$fast.s.large.n <- Inf
    function(X, y) robustbase::lmrob.fit(X, y, control)$coefficients
  },
  rlm = function(X, y) MASS::rlm(X, y)$coefficients
)

set.seed(1)
invisible(solve_one(cbind(1, rnorm(50)), rnorm(50)))  # loads and compiles the code
input <- file(arguments[2], "rb")
output <- file(arguments[3], "wb")
for (i in seq_len(fits)) {
  X <- matrix(readBin(input, "double", n * p), n)
  y <- readBin(input, "double", n)
  start <- Sys.time()
  coefficients <- tryCatch(suppressWarnings(solve_one(X, y)), error = function(e) rep(NaN, p))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  writeBin(c(seconds, unname(coefficients)), output)
}
close(input)
close(output)
