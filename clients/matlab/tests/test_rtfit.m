function test_rtfit()
% Runs under Octave: octave --path clients/matlab --path clients/matlab/tests --eval test_rtfit
check_syntax();
addpath(fullfile(fileparts(mfilename('fullpath')), 'standins'));
start = pwd();
folder = fullfile(tempname(), 'données de l''été; $(touch hit)');
mkdir(folder);
cd(folder);
leaving = onCleanup(@() cd(start));

source = {'parameter mu = 300 ms in [200, 400]   # délai', 'parameter sd = 30 ms in [5, 80]', 'response rt ms', ...
    'rt = if(bernoulli(0.01), none, normal(mu, sd))'};
likelihood = struct('kind', 'likelihood');
randn('seed', 1);
trials.rt = 310 + 25 * randn(240, 1);

% A fit gives the closed form, and the program's own bits.
fit = rtfit.fit(trials, source, 'objective', likelihood, 'parameters', struct('sd', struct('min', 10, 'max', 60)));
assert(fit.estimate.mu, mean(trials.rt), 0.3 * std(trials.rt) / sqrt(240));
stored = regexp(fileread(fullfile(fit.path, 'parameters.csv')), ',mu,1,([^,]+)', 'tokens', 'once');
assert(fit.estimate.mu == str2double(stored{1}));
assert(~isfield(fit, 'draws') && ~isempty(strfind(fit.summary, 'délai')) && isfile(fit.report));
assert(isequaln(rtfit.read(fit.path), fit));

% Values, missing values and labels survive the trip, from a struct array too.
subjects = {'NA'; 'Zoë "numbers":[z]'; '=1+1'; '007'};
trials.who = subjects(ceil((1:240)' / 60));
trials.rt(5) = NaN;
file = fopen('mon modèle.model', 'w');
fprintf(file, '%s\n', source{:});
fclose(file);
group = rtfit.fit(trials, 'mon modèle.model', 'subject', 'who', 'out', 'mes résultats');
for who = subjects'
    assert(isequaln(group.observed.rt(strcmp(group.observed.who, who{1})), trials.rt(strcmp(trials.who, who{1}))));
end
assert(isequal(sort(group.fits.subject), sort(subjects)) && isequal(group.group.parameter, {'mu'; 'sd'}));
each = struct('rt', num2cell(trials.rt), 'who', trials.who);
each(5).rt = [];
again = rtfit.fit(each, source, 'subject', 'who');
assert(isequal(again.estimate, group.estimate) && ~isfile('hit'));

% A comparison finds the model that made the trials.
synthetic = rtfit.simulate('later', 'parameters', struct('k', 0.2), 'conditions', struct('probability', [0.1 0.9]), ...
    'trials', 150);
settings = {'objective', likelihood, 'intervals', struct('method', 'posterior')};
plain = rtfit.fit(synthetic, 'later', 'variant', 'plain', settings{:});
prior = rtfit.fit(synthetic, 'later', 'variant', 'prior', settings{:});
assert(mean(prior.draws.k), 0.2, 0.04);
ranking = rtfit.compare(plain, prior);
assert(ranking.variant, {'prior'; 'plain'});
stops = rtfit.simulate('stop-race', 'conditions', struct('ssd', [NaN 50]), 'trials', 1);
assert(stops.ssd, [NaN; 50]);

% Bad input raises the program's message.
refused(@() rtfit.fit(trials, 'latter'), 'rtfit:input', '"later"');
refused(@() rtfit.fit(trials, strrep(source, '(mu', '(mew')), 'rtfit:input', 'custom.model: line 4');
refused(@() rtfit.fit(struct('rt', 1:3, 'x', 1:2), source), 'rtfit:input', 'must have 3');

% A fit that is stopped is resumed.
idle = struct('local_workers', 0, 'listen', '127.0.0.1:0', 'max_runtime', '1s');
refused(@() rtfit.fit(trials, source, 'out', 'run', 'pool', idle), 'rtfit:failed', 'rtfit resume');
resumed = rtfit.resume('run');
calm = rtfit.fit(trials, source);
assert(isequal(resumed.estimate, calm.estimate));

check_study(source);
check_timelines();
check_shells();
end

function check_study(source)
% Categoricals keep their labels and their order, in a struct array too. The study is drawn and predicted.
cues = {'valid'; 'neutral'; 'invalid'};
steps = mod(0:179, 3)';
rts = 280 + 30 * steps + 20 * randn(180, 1);
labels = cues(steps + 1);
labels{7} = 'undefined';
cued = {'parameters', struct('mu', struct('by', 'cue')), 'pool', struct('share_trials', true)};
posner = struct('rt', num2cell(rts), 'cue', cellfun(@(cue) categorical({cue}, cues), labels, 'UniformOutput', false));
fit = rtfit.fit(posner, source, cued{:});
assert(fit.parameters.parameter(1:3), strcat('mu[cue=', cues, ']'));
assert(isequal(fit.levels.cue, cues) && numel(fit.observed.rt) == 179 && ~isempty(strfind(fit.summary, 'posner')));
columns = rtfit.fit(struct('rt', rts, 'cue', categorical(labels, cues)), source, cued{:}, 'name', 'Experiment 2');
assert(isequal(columns.estimate, fit.estimate) && ~isempty(strfind(columns.summary, 'Experiment 2')));
refused(@() rtfit.fit(posner, 'integrators', 'name', 'posner'), 'rtfit:input', 'posner: ');

found = rtfit.predict(fit, struct('cue', {{'invalid'}}));
assert(found.predicted(strcmp(found.statistic, 'mean_rt')), fit.estimate.mu_cue_invalid, 0.5);
files = rtfit.figures(fit, 'mes figures', 'formats', {'pdf', 'csv'});
assert(numel(files.name) > 1 && strncmp(fileread(files.pdf{1}), '%PDF', 4) && all(isfile(files.csv)));
content = rtfit.details(fit);
assert(content.fits.standard_errors.sd ^ 2, fit.covariances.covariance(end), 1e-9);

reach = rtfit.simulate(strrep(rtfit.model_source('vite', 'step'), 'mt = t +', 'mt = 100 + t +'), 'trials', 1);
assert(reach.mt, 309.44, 0.1);
end

function check_timelines()
% Series and events may be cells or long tables, and values are carried from row to row.
counting = {'series gaze', 'events clicks', 'response rt ms', 'carry earlier = 0', 'next earlier = earlier + 1', ...
    'state seen = 0', 'state heard = 0', 'dseen = gaze*dt', 'whenever clicks: heard = heard + clicks', ...
    'when t >= 100: rt = seen + 100*heard + earlier'};
rows = struct('trial', {1, 2, 3}, 'block', {1, 1, 2}, 'clicks', {[10.5 20], [], 30}, ...
    'gaze', {[0 1; 40 2], [0 3], [0 2]});
listed = rtfit.simulate(counting, 'rows', rows, 'data', struct('restart', 'block'));
assert(listed.rt, [160 + 200; 300 + 1; 200 + 100], 0.01);
looks = struct('trial', [1 1 2 3], 'from', [0 40 0 0], 'at', [1 2 3 2]);
gaze = struct('file', looks, 'key', 'trial', 'start', 'from', 'value', 'at', 'units', 'ms');
data = struct('restart', 'block', 'series', struct('gaze', gaze));
joined = rtfit.simulate(counting, 'rows', rmfield(rows, 'gaze'), 'data', data);
assert(joined.rt, listed.rt);
shared = rtfit.simulate(counting, 'series', struct('gaze', [0 2], 'clicks', [20; 50]), 'trials', 2);
assert(shared.rt, [400; 401], 0.01);
end

function check_shells()
% MATLAB hands a command to the user's own shell, where Octave always takes sh.
folder = fullfile(pwd(), 'wow!much');
mkdir(folder);
awkward = ['it''s "$HOME" !! \ `x`' newline() 'é'];
words = {'sh', '-c', 'echo log >&2; printf %s "$0"; exit 3', awkward};
rtfit.internal.write_utf8('typed', [rtfit.internal.command_line(words, fullfile(folder, 'out'), folder) newline()]);
for shell = {'tcsh -f', 'bash', 'sh'}
    [status, logged] = system([shell{1} ' typed']);
    assert({status, logged, rtfit.internal.read_utf8(fullfile(folder, 'out'))}, {3, ['log' newline()], awkward});
end
end

function refused(call, identifier, words)
try
    call();
catch failure
    assert(strcmp(failure.identifier, identifier) && ~isempty(strfind(failure.message, words)), '%s', failure.message);
    return
end
error('nothing was refused, where "%s" was expected', words);
end

function check_syntax()
% Octave's parser stands in for a linter: syntax that MATLAB lacks is an error, and so is a missing semicolon.
root = fileparts(fileparts(mfilename('fullpath')));
files = glob(fullfile(root, {'+rtfit/*.m', '+rtfit/+internal/*.m'}));
assert(numel(files) > 6);
warning('error', 'Octave:language-extension', 'local');
warning('error', 'Octave:missing-semicolon', 'local');
for i = 1:numel(files)
    __parse_file__(files{i});
end
end
