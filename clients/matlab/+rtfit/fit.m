function result = fit(trials, model, varargin)
% FIT  Fit a model to trials.
%   result = rtfit.fit(trials, model, key, value, ...)
%
%   trials  a struct of columns, a struct array with an element a trial, a table, or the paths of data files
%   model   a name, the path of a model file, or its text
%   keys    any key of a fit file, with a struct for each table and a cell array for each list, as in
%           rtfit.fit(trials, 'diffusion', 'objective', struct('kind', 'likelihood'))
%           A containers.Map is a table whose keys need not be valid field names. Also:
%           'out'   the new run folder; by default, one under runs/
%           'pool'  flags of the fit command, such as struct('join', 'pool.json')
%
%   The result is that of rtfit.read. After Ctrl-C the work is kept, and rtfit.resume continues it.

[~, suffix] = fileparts(tempname());
freeName = fullfile('runs', [datestr(now(), 'yyyymmdd-HHMMSS-') suffix]);
keys = rtfit.internal.named_values(varargin, 'out', freeName, 'pool', struct());
flags = [{['--out=' rtfit.internal.absolute(keys.out)]}, rtfit.internal.pool_flags(keys.pool)];
out = keys.out;
keys = rmfield(keys, {'out', 'pool'});

[scratch, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
if ischar(trials) || isa(trials, 'string') || (iscellstr(trials) && ~isempty(trials))
    paths = cellfun(@rtfit.internal.absolute, cellstr(trials), 'UniformOutput', false);
elseif isstruct(trials) || isa(trials, 'table')
    paths = {fullfile(scratch, 'trials.json')};
    rtfit.internal.write_utf8(paths{1}, rtfit.internal.typed_table(trials));
else
    error('rtfit:input', ['trials must be a struct, a table, a path or a cell array of paths, not this %s; ' ...
        'name the columns of a matrix, as in struct(''rt'', m(:, 1), ''correct'', m(:, 2))'], class(trials));
end
data = cellfun(@(path) ['--data=' path], paths(:)', 'UniformOutput', false);
keys.model = rtfit.internal.place_model(model, scratch);
rtfit.internal.write_utf8(fullfile(scratch, 'fit.toml'), rtfit.internal.fit_file(keys));
rtfit.internal.run_program([{'fit', fullfile(scratch, 'fit.toml')}, data, flags], scratch);
result = rtfit.read(out);
if nargout == 0
    disp(result.summary);
end
end
