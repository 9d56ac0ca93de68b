# The R side of bayes.py: Rscript bayes.R FOLDER KIND SIZE LENGTH DROPPED
# Prints CPU seconds, peak megabytes and effective sample sizes, or nothing if the package is not installed.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
kind <- arguments[2]
size <- as.integer(arguments[3])
run_length <- as.integer(arguments[4])
dropped <- as.integer(arguments[5])

package <- c(tvp = "shrinkTVP", dma = "eDMA", bvar = "BVAR")[[kind]]
if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) quit(status = 0)
set.seed(1)
cpu <- function(call) sum(system.time(call)[c("user.self", "sys.self")])
peak <- function() as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024

if (kind == "tvp") {
  data <- read.csv(file.path(folder, sprintf("tvp_d%d_input.csv", size)))
  train <- data[data$role == "train", !names(data) %in% c("month", "role", "const")]
  seconds <- cpu(fit <- shrinkTVP(y ~ ., train, niter = run_length, nburn = dropped, display_progress = FALSE))
  megabytes <- peak()
  last <- sapply(fit$beta, function(path) as.numeric(path[, ncol(path)]))
  chains <- cbind(fit$beta_mean, abs(fit$theta_sr), last, fit$sigma2, fit$a_xi, fit$a_tau,
                  log(fit$kappa2_B), log(fit$lambda2_B))
} else if (kind == "dma") {
  data <- read.csv(file.path(folder, "dma_timing_input.csv"))
  data <- data[, c(2, 4:(4 + size))]
  seconds <- cpu(DMA(y ~ ., data, vDelta = seq(0.9, 1, length.out = run_length), dAlpha = 0.99, dBeta = 0.96,
                     vKeep = c(1, 2), bParallelize = FALSE))
  megabytes <- peak()
  chains <- NULL
} else {
  data <- read.csv(file.path(folder, "bvar_input.csv"))[, -1]
  priors <- bv_priors(hyper = "auto", soc = bv_soc(), sur = bv_sur())
  steps <- bv_metropolis(scale_hess = 0.01, adjust_acc = TRUE, acc_change = 0.05)
  seconds <- cpu(fit <- suppressMessages(
    bvar(data, lags = size, n_draw = run_length, n_burn = dropped, priors = priors, mh = steps, verbose = FALSE)
  ))
  megabytes <- peak()
  chains <- fit$hyper
}
cat(seconds, megabytes, if (!is.null(chains)) coda::effectiveSize(as.matrix(unclass(chains))), "\n")
