# Time quantreg's sparse solver. Arguments: data file, rows, regressors, factors, tau.
# The file holds the regressors, each factor's levels from 1, and the response. Prints seconds, then the loss.
suppressMessages(library(quantreg))
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
p <- as.integer(arguments[3])
factors <- as.integer(arguments[4])
tau <- as.numeric(arguments[5])
values <- matrix(readBin(arguments[1], "double", n * (p + factors + 1)), n)
y <- values[, p + factors + 1]
design <- Matrix::Matrix(values[, 1:p], sparse = TRUE)
for (k in seq_len(factors)) {
  dummies <- Matrix::sparseMatrix(1:n, values[, p + k], x = 1)
  design <- cbind(design, if (k == 1) dummies else dummies[, -1])
}
by_row <- Matrix::t(design)
sparse <- new("matrix.csr", ra = by_row@x, ja = by_row@i + 1L, ia = by_row@p + 1L, dimension = dim(design))
best <- Inf
for (run in 1:3) {
  best <- min(best, system.time(fit <- suppressWarnings(rq.fit.sfn(sparse, y, tau)))[["elapsed"]])
  if (best > 3) break
}
e <- y - as.numeric(design %*% as.numeric(fit$coefficients))
cat("\n", sprintf("%.17g", c(best, sum(e * (tau - (e < 0))))), "\n")
