"""The engines that pose integer programs."""
