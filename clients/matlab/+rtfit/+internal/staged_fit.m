function words = staged_fit(trials, name, model, keys, scratch)
% Writes a fit file into the scratch folder with all that it names, and returns it and the flags for its data.
keys.model = rtfit.internal.place_model(model, scratch);
if isfield(keys, 'data') && isstruct(keys.data)
    for kind = reshape(intersect({'series', 'events'}, fieldnames(keys.data)), 1, [])
        keys.data.(kind{1}) = with_files(keys.data.(kind{1}), fullfile(scratch, kind{1}));
    end
end
paths = rtfit.internal.data_files(trials, name, fullfile(scratch, 'trials.json'));
words = [{fullfile(scratch, 'fit.toml')}, cellfun(@(path) ['--data=' path], paths, 'UniformOutput', false)];
rtfit.internal.write_utf8(words{1}, rtfit.internal.fit_file(keys));
end

function timelines = with_files(timelines, stem)
% Puts a path in the place of each long table of a series or of events.
for name = fieldnames(timelines)'
    if isfield(timelines.(name{1}), 'file')
        paths = rtfit.internal.data_files(timelines.(name{1}).file, name{1}, [stem '-' name{1} '.json']);
        timelines.(name{1}).file = paths;
        if isscalar(paths)
            timelines.(name{1}).file = paths{1};
        end
    end
end
end
