function result = read(path)
% READ  Open a finished run, wherever it was made.
%   result = rtfit.read(path)
%
%   These fields are structs of columns, which struct2table makes into tables:
%     parameters, fits, warnings, cells, covariances, observed, simulated
%     likelihood          with that objective: the trials, each with its log_p
%     carried             with a model that learns: the trials, each with the values carried into it
%     draws               with a posterior
%     group, contrasts    with subjects; and slopes, correlations and group_draws, where the group has them
%   result.levels has the order of each categorical, as in categorical(result.cells.cue, result.levels.cue).
%   A column such as a[E=speed] is the field a_E_speed.
%   result.estimate has the free parameters by name, with a row for each of result.fits.subject.
%   result.summary is text, result.path is the run folder, and web(result.report) shows the report.

path = rtfit.internal.absolute(path);
[result, levels] = rtfit.internal.read_tables(rtfit.internal.run_program({'export', path}));
result.levels = levels;
rows = result.parameters;
result.estimate = struct();
for i = find(rows.free == 1)'
    name = rtfit.internal.field_name(rows.parameter{i});
    if ~isfield(result.estimate, name)
        result.estimate.(name) = nan(size(result.fits.subject));
    end
    result.estimate.(name)(strcmp(result.fits.subject, rows.subject{i})) = rows.estimate(i);
end
result.summary = rtfit.internal.run_program({'resume', path});
result.path = path;
result.report = fullfile(path, 'report.html');
end
