"""The signal policies: their lights' control and timing. Their drivers are in sim/drivers."""
