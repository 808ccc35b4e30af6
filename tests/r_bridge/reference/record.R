# Record quantreg's answers, so that the parity tests also run where R is absent.
#
#   Rscript tests/r_bridge/reference/record.R [folder to write to]
#
# Nothing here comes from qreg_ts or r_bridge: R reads the raw files and builds every design itself.
suppressPackageStartupMessages({
  library(quantreg)
  library(splines)
  library(zoo)
})

here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
here <- gsub("~+~", " ", here, fixed = TRUE)
target <- c(commandArgs(trailingOnly = TRUE), here)[1]
bundled <- function(name) read.csv(file.path(here, "..", "..", "..", "data", name))
taus <- c(0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)

data(engel, barro)
engel$w <- 1000 / engel$income
barro$w <- exp(barro$lgdp2 - 8)
hong_kong <- bundled("hong_kong.csv")
hong_kong$weekday <- as.integer(format(as.Date(hong_kong$date), "%u"))
hong_kong$air <- ifelse(hong_kong$humidity > 80, "wet", "dry")
electricity <- bundled("electricity_2012_2014.csv")
electricity$temperature <- (electricity$min_temperature + electricity$max_temperature) / 2
timber <- bundled("timber.csv.gz")
timber$bidders <- ave(timber$bid, timber$auction, FUN = length)
timber <- timber[timber$year == 1979 & timber$bidders <= 4, ]
sse <- ts(data.frame(ret = diff(log(bundled("sse.csv")$close)), unused = 0))
weekly <- ts(electricity[c("demand", "temperature")], frequency = 7)
daily <- ts(hong_kong[c("admissions", "no2", "temperature")])

cases <- list(
  engel = function(tau) rq(foodexp ~ income, tau, engel),
  engel_weights = function(tau) rq(log(foodexp) ~ log(income, 2), tau, engel, weights = w),
  engel_origin = function(tau) rq(foodexp ~ 0 + income + sqrt(income), tau, engel),
  barro = function(tau) rq(y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2, tau, barro),
  barro_weights = function(tau) rq(y.net ~ lgdp2 * Iy2 + I(lblakp2^2), tau, barro, weights = w),
  stackloss = function(tau) rq(stack.loss ~ Air.Flow + Water.Temp + Acid.Conc., tau, stackloss),
  hong_kong_factor = function(tau) rq(log(admissions) ~ so2 + no2 + factor(weekday), tau, hong_kong),
  hong_kong_interaction = function(tau) rq(admissions ~ air * temperature + dust, tau, hong_kong, weights = humidity),
  hong_kong_lags = function(tau) dynrq(d(admissions) ~ L(admissions) + L(no2, 0:1) + d(temperature), tau, daily),
  electricity_poly = function(tau) rq(demand ~ poly(temperature, 3) + holiday, tau, electricity),
  electricity_poly_gwh = function(tau) rq(I(demand / 1000) ~ poly(temperature, 3) + holiday, tau, electricity),
  electricity_spline = function(tau) rq(log(demand) ~ bs(temperature, df = 5), tau, electricity),
  electricity_lags = function(tau) dynrq(log(demand) ~ L(log(demand), c(1, 7)) + temperature, tau, weekly),
  sse_lags = function(tau) dynrq(ret ~ L(ret, 1:3), tau, sse),
  timber = function(tau) rq(log(bid) ~ log(appraisal) + log(volume) + factor(bidders), tau, timber)
)

# Evaluate, and note whether quantreg warned of a solution that is not unique. An error gives NULL.
attempt <- function(expression) {
  unique <- TRUE
  value <- withCallingHandlers(
    tryCatch(expression, error = function(error) NULL),
    warning = function(warning) {
      if (grepl("nonunique", conditionMessage(warning))) unique <<- FALSE
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, unique = unique)
}

fits <- terms <- slopes <- NULL
for (case in names(cases)) {
  for (tau in taus) {
    first <- attempt(cases[[case]](tau))
    fit <- first$value
    summaries <- lapply(c(iid = "iid", nid = "nid", ker = "ker", rank = "rank"), function(se) {
      attempt(coef(summary(fit, se = se, alpha = 0.1)))
    })
    column <- function(se, j) if (is.null(summaries[[se]]$value)) NA else unname(summaries[[se]]$value[, j])
    weights <- if (is.null(fit$weights)) 1 else fit$weights
    residuals <- as.numeric(resid(fit))
    fits <- rbind(fits, data.frame(
      case, tau, nobs = length(residuals), loss = sum(weights * residuals * (tau - (residuals < 0))),
      aic = AIC(fit)[1], unique = first$unique, nid_unique = summaries$nid$unique
    ))
    terms <- rbind(terms, data.frame(
      case, tau, term = names(coef(fit)), coef = unname(coef(fit)),
      iid = column("iid", 2), nid = column("nid", 2), ker = column("ker", 2), nid_pvalue = column("nid", 4),
      rank_lower = column("rank", 2), rank_upper = column("rank", 3)
    ))
  }
  if (case == "engel_origin") next # anova() takes the first column for an intercept
  for (levels in list(c(0.25, 0.5, 0.75), c(0.1, 0.9))) {
    each <- lapply(levels, function(tau) attempt(cases[[case]](tau))$value)
    for (se in c("nid", "ker")) {
      test <- attempt(do.call(anova, c(each, se = se))$table)
      slopes <- rbind(slopes, data.frame(
        case, taus = paste(levels, collapse = " "), se,
        df = test$value$ndf, df_resid = test$value$ddf, statistic = test$value$Tn, pvalue = test$value$pvalue
      ))
    }
  }
}

constrained <- NULL
restrictions <- list(
  slack = list(R = rbind(c(0, 0, 1, 0)), r = 0),
  binding = list(R = rbind(c(0, -1, 0, 0), c(0, 0, 0, 1)), r = c(1.5, 0.6)),
  sum = list(R = rbind(c(0, -1, -2, 0), c(0, 1, 0, -1)), r = c(-0.5, 0))
)
for (case in names(restrictions)) for (tau in taus) {
  fit <- with(restrictions[[case]], rq(admissions ~ so2 + no2 + dust, tau, hong_kong, method = "fnc", R = R, r = r, eps = 1e-10))
  constrained <- rbind(constrained, data.frame(case, tau, loss = fit$rho, term = names(coef(fit)), coef = unname(coef(fit))))
}

save <- function(table, name) write.csv(table, file.path(target, name), row.names = FALSE)
save(fits, "fits.csv")
save(terms, "terms.csv")
save(slopes, "slopes.csv")
save(constrained, "constrained.csv")
save(barro[c("y.net", "lgdp2", "fse2", "gedy2", "Iy2", "gcony2", "lblakp2")], "barro.csv")
writeLines(c(R.version.string, paste("quantreg", packageVersion("quantreg"))), file.path(target, "versions.txt"))
