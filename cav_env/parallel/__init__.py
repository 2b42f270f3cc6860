"""The one ordered map: here, in processes or on Ray. It imports only `utils`."""
