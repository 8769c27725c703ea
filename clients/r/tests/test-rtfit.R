library(rtfit)

folder <- file.path(tempfile(), "donn\u00e9es de l'\u00e9t\u00e9; $(touch hit)")
dir.create(folder, recursive = TRUE)
setwd(folder)
source_text <- c(
  "parameter mu = 300 ms in [200, 400]   # d\u00e9lai", "parameter sd = 30 ms in [5, 80]", "response rt ms",
  "rt = if(bernoulli(0.01), none, normal(mu, sd))"
)
likelihood <- list(kind = "likelihood")
set.seed(1)
trials <- data.frame(rt = rnorm(240, 310, 25))
message_of <- function(call) tryCatch(call, rtfit_input_error = conditionMessage)

# A fit gives the closed form, and the program's own bits.
fit <- rtfit(trials, source_text, objective = likelihood, parameters = list(sd = c(min = 10, max = 60)), seed = 3)
stored <- jsonlite::read_json(file.path(fit$path, "result.json"))$fits[[1]]
stopifnot(
  abs(coef(fit)[["mu"]] - mean(trials$rt)) < 0.3 * sd(trials$rt) / sqrt(240),
  identical(coef(fit), unlist(stored$params)),
  identical(unname(confint(fit, "sd")[1, ]), unlist(stored$intervals$sd)),
  identical(AIC(fit), stored$criteria$aic),
  identical(rtfit_load(fit$path), fit),
  identical(BIC(fit), stored$criteria$bic),
  is.null(fit$draws),
  abs(mean(fit$simulated$rt, na.rm = TRUE) - 310) < 5,
  any(grepl("d\u00e9lai", capture.output(print(fit)))),
  any(grepl("standard_error", capture.output(summary(fit)))),
  file.exists(rtfit_report(fit))
)

# Values, missing values and factors survive the trip.
subjects <- c("NA", "Zo\u00eb \"z\"", "=1+1", "007")
trials$who <- factor(rep(subjects, each = 60))
trials$rt[5] <- NA
writeLines(source_text, "mon mod\u00e8le.model")
group <- rtfit(trials, "mon mod\u00e8le.model", subject = "who", out = "mes r\u00e9sultats")
stopifnot(
  is.factor(group$observed$who),
  identical(split(group$observed$rt, group$observed$who)[subjects], split(trials$rt, trials$who)[subjects]),
  setequal(rownames(coef(group)), subjects),
  nrow(confint(group, "mu")) == 4,
  identical(group$group$parameter, c("mu", "sd")),
  !file.exists("hit")
)

# A comparison finds the model that made the trials.
synthetic <- rtfit_simulate("later", c(k = 0.2), list(probability = c(0.1, 0.9)), trials = 150)
posterior <- list(method = "posterior")
plain <- rtfit(synthetic, "later", variant = "plain", objective = likelihood, intervals = posterior)
prior <- rtfit(synthetic, "later", variant = "prior", objective = likelihood, intervals = posterior)
stopifnot(
  abs(mean(prior$draws$k) - 0.2) < 0.04,
  identical(rtfit_compare(null = plain, full = prior)$name, c("full", "null")),
  AIC(plain, prior)["plain", "AIC"] > AIC(prior) + 20,
  identical(rtfit_simulate("stop-race", conditions = list(ssd = c(NA, 50)), trials = 1)$ssd, c(NA, 50))
)

# A formula may be R's own.
doubled <- list(mu = list(formula = ~ 2 * half), half = list(min = 100, max = 200))
stopifnot(abs(coef(rtfit(trials, source_text, parameters = doubled))[["half"]] - 155) < 3)

# Bad input raises the program's message.
stopifnot(
  grepl('"later"', message_of(rtfit(trials, "latter"))),
  grepl("custom.model: line 4", message_of(rtfit(trials, sub("(mu", "(mew", source_text, fixed = TRUE)))),
  grepl("objective", message_of(rtfit(trials, source_text, objectve = likelihood)))
)

# A fit without workers is left at its first sign of progress, as an interrupt would leave it, and is resumed.
log <- character()
withRestarts(
  withCallingHandlers(
    rtfit(trials, source_text, out = "run", pool = list(local_workers = 0, listen = "127.0.0.1:0"), progress = TRUE),
    message = function(m) {
      log <<- c(log, conditionMessage(m))
      if (sum(startsWith(log, "0%")) == 1 && startsWith(conditionMessage(m), "0%")) invokeRestart("leave")
    }
  ),
  leave = function() NULL
)
stopifnot(
  any(grepl("rtfit resume", log)),
  grepl("not finished", message_of(rtfit_load("run"))),
  identical(coef(rtfit_resume("run")), coef(rtfit(trials, source_text)))
)

# Trials may be a matrix, or have one as a column, and a formula may use R's own operators.
few <- data.frame(rt = trials$rt[1:90], block = c("a", "b", "it's"), on = c(TRUE, TRUE, FALSE, TRUE, TRUE))
few$place <- cbind(1:90, 91:180)
wanted <- c("a", "it's")
selected <- rtfit(few, source_text, data = list(where = ~ block %in% wanted & !(on == FALSE) & place.2 > 100))
stopifnot(
  identical(selected$observed$rt, few$rt[few$block %in% wanted & few$on & few$place[, 2] > 100]),
  identical(rtfit(as.matrix(few["rt"]), source_text)$observed$rt, few$rt),
  grepl("a matrix with column names", message_of(rtfit(few$rt, source_text)))
)
