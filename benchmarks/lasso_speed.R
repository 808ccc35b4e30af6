# Time one method on a path. Arguments: method, data file, rows, columns, tau, then the penalties.
# Prints the best processor time in seconds, then the coefficients.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[3])
p <- as.integer(arguments[4])
tau <- as.numeric(arguments[5])
alphas <- as.numeric(arguments[-(1:5)])
values <- matrix(readBin(arguments[2], "double", n * (p + 1)), n)
x <- values[, 1:p]
y <- values[, p + 1]
invisible(loadNamespace(if (arguments[1] == "conquer") "conquer" else "quantreg"))
fit <- switch(arguments[1],
  lasso = function(alpha) quantreg::rq.fit.lasso(cbind(1, x), y, tau, lambda = 2 * n * alpha)$coefficients,
  br = function(alpha) {
    rows <- cbind(0, diag(n * alpha, p))
    quantreg::rq.fit.br(rbind(cbind(1, x), rows, -rows), c(y, numeric(2 * p)), tau)$coefficients
  },
  conquer = function(alpha) conquer::conquer.reg(x, y, lambda = alpha, tau = tau)$coeff
)
times <- numeric()
while (length(times) < 3 && sum(times) < 2) {
  times <- c(times, sum(system.time(answer <- suppressWarnings(sapply(alphas, fit)))[1:2]))
}
cat(sprintf("%.17g", c(min(times), answer)), "\n")
