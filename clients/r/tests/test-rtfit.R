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
  isTRUE(all.equal(AIC(logLik(fit)), AIC(fit))),
  isTRUE(all.equal(BIC(logLik(fit)), BIC(fit))),
  abs(logLik(fit) - logLik(lm(rt ~ 1, trials)) - 240 * log(0.99)) < 2,
  isTRUE(all.equal(sqrt(diag(vcov(fit))), unlist(stored$standard_errors))),
  abs(vcov(fit)["mu", "mu"] / vcov(lm(rt ~ 1, trials)) - 1) < 0.25,
  identical(rtfit_result(fit)$fits[[1]], stored),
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

# A study keeps its name and its order of levels, and is drawn and predicted.
cues <- c("valid", "neutral", "invalid")
posner <- expand.grid(trial = 1:30, load = c(0, 10), cue = cues, who = c("zoe", "al", "mo"))
posner$rt <- 250 + 30 * as.integer(posner$cue) + 2 * posner$load + rnorm(nrow(posner), 0, 20)
cued <- c(source_text[1:3], "parameter slope = 0 in [-5, 5]", "condition load", "rt = normal(mu + slope*load, sd)")
study <- rtfit(posner, cued, subject = "who", parameters = list(mu = list(by = "cue")), pool = c(share_trials = TRUE))
found <- predict(study, data.frame(cue = "invalid", load = c(0, 50)))
far <- found[found$load == 50 & found$statistic == "mean_rt", ]
means <- subset(predict(study), statistic == "mean_rt")
stopifnot(
  grepl("posner", study$text),
  startsWith(message_of(rtfit(posner, "integrators")), "posner: "),
  identical(dimnames(coef(study)), list(levels(posner$who), c(sprintf("mu[cue=%s]", cues), "sd", "slope"))),
  identical(levels(study$simulated$cue), cues),
  identical(levels(means$cue), cues),
  isTRUE(all.equal(means$observed, aggregate(rt ~ load + cue + who, posner, mean)$rt)),
  abs(study$contrasts$difference[1] - 30) < 6,
  abs(far$predicted - coef(study)[, "mu[cue=invalid]"] - 50 * coef(study)[, "slope"]) < 0.5,
  identical(far$subject, names(vcov(study))),
  grepl("no likelihood", tryCatch(logLik(study), error = conditionMessage)),
  grepl("load", message_of(predict(study, data.frame(cue = "valid"))))
)
pdf("shown.pdf", compress = FALSE)
shown <- plot(study, which = 1:2)
plot(plain, prior)
dev.off()
files <- rtfit_figures(study, folder = "figures", formats = c("pdf", "csv"))
stopifnot(
  sum(grepl("/Type /Page ", readLines("shown.pdf"), useBytes = TRUE)) == 3,
  identical(files$name, shown),
  file.exists(files$pdf),
  nrow(read.csv(files$csv[1])) > 1,
  grepl(shown[1], message_of(plot(study, which = "none such")), fixed = TRUE)
)

# A paper's model is edited as text.
edited <- sub("mt = t +", "mt = 100 + t +", rtfit_source("vite", "step"), fixed = TRUE)
stopifnot(abs(rtfit_simulate(edited, trials = 1)$mt - 309.44) < 0.1)

# Series and events may be lists or long tables, and values are carried from row to row.
counting <- c(
  "series gaze", "events clicks", "response rt ms", "carry earlier = 0", "next earlier = earlier + 1",
  "state seen = 0", "state heard = 0", "dseen = gaze*dt", "whenever clicks: heard = heard + clicks",
  "when t >= 100: rt = seen + 100*heard + earlier"
)
rows <- data.frame(trial = 1:3, block = c(1, 1, 2))
rows$clicks <- list(c(10.5, 20), numeric(), 30)
looks <- data.frame(trial = c(1, 1, 2, 3), from = c(0, 40, 0, 0), at = c(1, 2, 3, 2))
gaze <- list(file = looks, key = "trial", start = "from", value = "at", units = "ms")
joined <- rtfit_simulate(counting, rows = rows, data = list(restart = "block", series = list(gaze = gaze)))
rows$gaze <- split(looks[c("from", "at")], looks$trial)
stopifnot(
  abs(joined$rt - c(160 + 200, 300 + 1, 200 + 100)) < 0.01,
  identical(rtfit_simulate(counting, rows = rows, data = list(restart = "block"))$rt, joined$rt),
  abs(rtfit_simulate(counting, series = list(gaze = cbind(0, 2), clicks = 50), trials = 2)$rt - c(300, 301)) < 0.01
)

# A cell's names and its unit of time count.
rows$gaze <- split(data.frame(value = looks$at, start = as.difftime(looks$from / 1000, units = "secs")), looks$trial)
rows$clicks <- lapply(rows$clicks, function(ms) as.difftime(ms / 1000, units = "secs"))
stopifnot(identical(rtfit_simulate(counting, rows = rows, data = list(restart = "block"))$rt, joined$rt))
rows$gaze[[1]] <- data.frame(value = 1:2, duration = c(40, 60))
stopifnot(grepl("mixes", message_of(rtfit_simulate(counting, rows = rows))))
rows$gaze <- rows$gaze[c(1, 1, 1)]
stopifnot(grepl("needs a start and a value", message_of(rtfit_simulate(counting, rows = rows))))
