# For `pretrain`: the recipe of the shipped encoder, for one or several data sets with or without labels.
multitask: {class_path: MultiTask}
