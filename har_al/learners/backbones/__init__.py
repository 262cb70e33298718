"""Networks from raw windows, shaped (window, channel, time), to embeddings. Each takes windows of any length."""

from har_al.learners.backbones.cnn import Encoder
from har_al.learners.backbones.conv_lstm import DeepConvLSTM
from har_al.learners.backbones.resnet import ResNet
from har_al.learners.backbones.transformer import Transformer

__all__ = ["DeepConvLSTM", "Encoder", "ResNet", "Transformer"]
