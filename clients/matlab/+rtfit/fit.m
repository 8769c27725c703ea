function result = fit(trials, model, varargin)
% FIT  Fit a model to trials.
%   result = rtfit.fit(trials, model, key, value, ...)
%
%   trials  a struct of columns, a struct array with an element a trial, a table, or the paths of data files
%   model   a name, the path of a model file, or its text
%   keys    any key of a fit file, with a struct for each table and a cell array for each list, as in
%           rtfit.fit(trials, 'diffusion', 'objective', struct('kind', 'likelihood'))
%           A containers.Map is a table whose keys need not be valid field names. Also:
%           'name'  what the report calls the data; by default, the name of your variable
%           'out'   the new run folder; by default, one under runs/
%           'pool'  flags of the fit command, such as struct('join', 'pool.json', 'share_trials', true)
%
%   The result is that of rtfit.read. After Ctrl-C the work is kept, and rtfit.resume continues it.

[~, suffix] = fileparts(tempname());
freeName = fullfile('runs', [datestr(now(), 'yyyymmdd-HHMMSS-') suffix]);
name = inputname(1);
if ~isvarname(name)
    name = 'a table';
end
keys = rtfit.internal.named_values(varargin, 'name', name, 'out', freeName, 'pool', struct());
flags = [{['--out=' rtfit.internal.absolute(keys.out)]}, rtfit.internal.pool_flags(keys.pool)];
[name, out] = deal(char(keys.name), keys.out);

[scratch, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
words = rtfit.internal.staged_fit(trials, name, model, rmfield(keys, {'name', 'out', 'pool'}), scratch);
rtfit.internal.run_program([{'fit'}, words, flags], scratch, name);
result = rtfit.read(out);
if nargout == 0
    disp(result.summary);
end
end
