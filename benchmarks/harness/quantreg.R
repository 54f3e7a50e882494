# Reads a column-major matrix whose first column is the response, then fits it by
# Portnoy and Koenker's preprocessing once for each line on standard input.
suppressMessages(library(quantreg))
arguments <- commandArgs(trailingOnly = TRUE)
x <- readBin(arguments[1], "double", n = file.size(arguments[1]) / 8)
dim(x) <- c(as.integer(arguments[2]), length(x) / as.integer(arguments[2]))
y <- x[, 1]
x[, 1] <- 1
set.seed(1)
requests <- file("stdin", "r")
cat("ready\n")
while (length(readLines(requests, n = 1)) > 0) {
  fit <- suppressWarnings(rq.fit.pfn(x, y, tau = as.numeric(arguments[3])))
  cat(sprintf("%.17g", fit$coefficients), "\n")
}
