function text = model_source(model, variant)
% MODEL_SOURCE  Give a built-in model as the text of a model file, to edit and then to give as a model.
%   text = rtfit.model_source('saccade')
%   text = rtfit.model_source('vite', 'step')   with this variant as its default

if nargin < 2
    variant = '';
end
text = rtfit.internal.run_program({'models', '--source', ['--variant=' char(variant)], '--', char(model)});
end
