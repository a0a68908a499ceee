"""Pose search by joint order, after Ihara, Kanamori, Sasaki and Tokunaga."""
