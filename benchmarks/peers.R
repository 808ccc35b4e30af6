# Time one quantreg method. Arguments: method, data file, rows, columns, then the levels of tau.
# Prints the best time in seconds, then the coefficients.
suppressMessages(library(quantreg))
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[3])
p <- as.integer(arguments[4])
tau <- as.numeric(arguments[-(1:4)])
values <- matrix(readBin(arguments[2], "double", n * (p + 1)), n)
x <- values[, 1:p, drop = FALSE]
y <- values[, p + 1]
frame <- data.frame(y = y, x[, -1, drop = FALSE])
each <- function(fit) function() sapply(tau, function(level) fit(x, y, tau = level)$coefficients)
resampled <- function(method) function() {
  estimate <- rq.fit.br(x, y, tau)$coefficients
  boot.rq(x, y, tau, R = 1000, bsmethod = method, coef = estimate)
  estimate
}
summarised <- function(method) function() {
  summary(rq(y ~ ., tau, frame, method = method), se = "nid")$coefficients[, 1]
}
run <- switch(arguments[1],
  br = each(rq.fit.br), fn = each(rq.fit.fnb), pfn = each(rq.fit.pfn),
  pfnb = function() rq.fit.pfnb(x, y, tau)$coefficients,
  qfnb = function() rq.fit.qfnb(x, y, tau)$coefficients,
  ppro = function() rq.fit.ppro(x, y, tau)$coefficients,
  xy = resampled("xy"), pxy = resampled("pxy"),
  summary_br = summarised("br"), summary_fn = summarised("fn")
)
set.seed(1)
best <- Inf
spent <- 0
runs <- 0
while (runs < 2 || spent < 0.2) {
  start <- Sys.time()
  answer <- suppressWarnings(run())
  took <- as.numeric(Sys.time() - start, units = "secs")
  best <- min(best, took)
  if (runs > 0) spent <- spent + took
  runs <- runs + 1
}
cat("\n", sprintf("%.17g", c(best, answer)), "\n")
